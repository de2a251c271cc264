import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { X509Certificate } from "node:crypto";
import { findProgram, testNeeding } from "../../support/needs.ts";
import { initdb, PASSWORD, PostgresServer } from "../../support/postgres.ts";
import { hidesPassword, openPool, queryOnce, temporaryFolder, withEnv } from "./support.ts";

const openssl = findProgram("openssl");
const testWithTls = testNeeding(initdb && openssl, "PostgreSQL or openssl is not installed");

function makeCertificates(folder: string) {
  const run = (words: string) => {
    const { success, stderr } = new Deno.Command(openssl!, { args: words.split(" "), cwd: folder }).outputSync();
    assert.ok(success, new TextDecoder().decode(stderr));
  };
  const make = (name: string, more = "") =>
    run(
      `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=${name} ` +
        `-keyout ${name}.key -out ${name}.pem${more}`,
    );
  const signed = " -CA ca.pem -CAkey ca.key -addext basicConstraints=CA:FALSE";
  for (const name of ["ca", "other", "db.test"]) make(name);
  make("server", `${signed} -addext subjectAltName=DNS:db.test,IP:127.0.0.1`);
  make("holder", signed);
  make("middle", " -CA ca.pem -CAkey ca.key");
  make("deep", " -CA middle.pem -CAkey middle.key -addext basicConstraints=CA:FALSE");
  // An authority with the real one's name, a certificate of version 1 from it, and one of version 3 below that.
  make("impostor", " -subj /CN=ca");
  const sign = (name: string, issuer: string, more = "") => {
    run(`req -new -key impostor.key -subj /CN=${name} -out ${name}.csr`);
    run(`x509 -req -in ${name}.csr -days 2 -CA ${issuer}.pem -CAkey impostor.key -out ${name}.pem${more}`);
  };
  sign("forged", "impostor");
  Deno.writeTextFileSync(`${folder}/leaf.ext`, "basicConstraints=CA:FALSE");
  sign("forged-deep", "forged", " -extfile leaf.ext");
  run("pkcs8 -topk8 -in holder.key -out locked.key -passout pass:opens");
  return (name: string) => Deno.readTextFileSync(`${folder}/${name}`);
}

const ACCESS = `
hostssl all holder 127.0.0.1/32 cert
hostssl all secure 127.0.0.1/32 trust
hostnossl all plain 127.0.0.1/32 trust
host all old 127.0.0.1/32 md5
host all clear 127.0.0.1/32 password
host all troupe 127.0.0.1/32 scram-sha-256
`;

const CONNECTION = "select coalesce(version, 'plain') as link from pg_stat_ssl where pid = pg_backend_pid()";

testWithTls("PostgreSQL with TLS", async (t) => {
  using folder = temporaryFolder();
  const read = makeCertificates(folder.path), dir = folder.path;
  await using server = await PostgresServer.create({
    "server.crt": read("server.pem"),
    "server.key": read("server.key"),
    "ca.crt": read("ca.pem"),
    "postgresql.conf": "ssl = on\nssl_ca_file = 'ca.crt'\n",
    "pg_hba.conf": ACCESS,
  });
  using _home = withEnv({ HOME: dir });
  const link = async (options: string) => (await queryOnce(`${server.uri}?${options}`, CONNECTION))[0].link;
  const [ca, other] = [`sslrootcert=${dir}/ca.pem`, `sslrootcert=${dir}/other.pem`];
  const wrongName = "host=wrong.test&hostaddr=127.0.0.1",
    identity = `sslcert=${dir}/holder.pem&sslkey=${dir}/holder.key`;
  await queryOnce(
    server.uri,
    `create role holder login; create role secure login; create role plain login; set password_encryption = md5;
    create role old login password '${PASSWORD}'; create role clear login password '${PASSWORD}'`,
  );

  await t.step("each mode connects as it does for libpq", async () => {
    const links = {
      "": "TLSv1.3",
      "sslmode=disable": "plain",
      "sslmode=allow": "plain",
      "sslmode=allow&user=secure": "TLSv1.3",
      "sslmode=prefer&user=plain": "plain",
      [`sslmode=prefer&${other}`]: "plain",
      [`sslmode=require&${wrongName}`]: "TLSv1.3",
      [`sslmode=verify-ca&${ca}&${wrongName}`]: "TLSv1.3",
      [`sslmode=verify-full&${ca}`]: "TLSv1.3",
      [`sslmode=verify-full&${ca}&host=db.test&hostaddr=127.0.0.1`]: "TLSv1.3",
      "sslmode=require&ssl_max_protocol_version=TLSv1.2": "TLSv1.2",
      "channel_binding=require": "TLSv1.3",
      [`user=holder&${identity}`]: "TLSv1.3",
      [`user=holder&${identity}&sslkey=${dir}/locked.key&sslpassword=opens`]: "TLSv1.3",
      "user=old&require_auth=md5": "TLSv1.3",
      "user=clear&require_auth=password": "TLSv1.3",
    };
    for (const [options, expected] of Object.entries(links)) assert.equal(await link(options), expected, options);
  });

  await t.step("a server that cannot be verified is refused", async () => {
    const refused = {
      "sslmode=verify-ca": /cert/i,
      [`sslmode=verify-ca&${identity}`]: /cert/i,
      "sslmode=verify-full": /cert/i,
      "ssl=true": /cert/i,
      "sslrootcert=system": /cert/i,
      [other]: /cert/i,
      [`sslmode=require&${other}`]: /cert/i,
      [`sslmode=verify-ca&${other}`]: /cert/i,
      [`sslmode=verify-full&${ca}&${wrongName}`]: /wrong\.test/,
      [`sslmode=prefer&${other}&user=secure`]: /cert/i,
      "sslmode=require&user=plain": /pg_hba/,
      "requiressl=1&user=plain": /pg_hba/,
      "channel_binding=require&user=clear": /channel_binding/,
      "channel_binding=require&user=secure": /channel_binding/,
      "require_auth=scram-sha-256&user=secure": /"none"/,
      [`user=holder&${identity}&sslcertmode=disable`]: /certificate/,
      [`user=holder&sslcert=${dir}/holder.pem`]: /has no key/,
      [`user=holder&${identity}&sslkey=${dir}/locked.key&sslpassword=hunter2`]: /sslpassword does not open it/,
      [`sslrootcert=${server.folder}/password`]: /not in PEM form/,
    };
    for (const [options, why] of Object.entries(refused)) {
      await assert.rejects(link(options), hidesPassword(why), options);
    }
  });

  await t.step("the environment and ~/.postgresql supply what the URI does not", async () => {
    {
      using _env = withEnv({ PGSSLROOTCERT: `${dir}/other.pem`, PGSSLMODE: "require" });
      await assert.rejects(link(""), /cert/i);
      assert.equal(await link(ca), "TLSv1.3");
    }
    {
      using _env = withEnv({ PGSSLCERT: `${dir}/holder.pem`, PGSSLKEY: `${dir}/holder.key` });
      assert.equal(await link("user=holder"), "TLSv1.3");
    }
    const install = (name: string, from: string) => Deno.writeTextFileSync(`${dir}/.postgresql/${name}`, read(from));
    Deno.mkdirSync(`${dir}/.postgresql`);
    install("root.crt", "other.pem");
    await assert.rejects(link("sslmode=require"), /cert/i);
    install("root.crt", "ca.pem");
    install("postgresql.crt", "holder.pem");
    install("postgresql.key", "holder.key");
    assert.equal(await link("sslmode=verify-full&user=holder"), "TLSv1.3");
    install("root.crl", "ca.pem");
    await assert.rejects(link("sslmode=verify-full"), /revocation lists are not supported/);
    Deno.removeSync(`${dir}/.postgresql`, { recursive: true });
  });

  await t.step("a renewed file is read for the next connection", async () => {
    Deno.writeTextFileSync(`${dir}/root.pem`, read("ca.pem"));
    await using opened = await openPool(`${server.uri}?sslrootcert=${dir}/root.pem`);
    await using _first = await opened.pool.connection();
    Deno.writeTextFileSync(`${dir}/root.pem`, read("other.pem"));
    await assert.rejects(opened.pool.connection(), /cert/i);
  });

  const serveWith = async (key: string, ...chain: string[]) => {
    await server.stop();
    Deno.writeTextFileSync(`${server.folder}/data/server.crt`, chain.map(read).join(""));
    Deno.writeTextFileSync(`${server.folder}/data/server.key`, read(key));
    await server.start();
  };

  await t.step("a chain is trusted for its signatures, and not for its names", async () => {
    await serveWith("deep.key", "deep.pem", "middle.pem");
    assert.equal(await link(`sslmode=verify-ca&${ca}`), "TLSv1.3");
    await serveWith("impostor.key", "forged-deep.pem", "forged.pem");
    await assert.rejects(link(`sslmode=verify-ca&${ca}`), /certificate/);
    await serveWith("impostor.key", "forged.pem");
    await assert.rejects(link(`sslmode=verify-ca&${ca}`), /certificate/);
    assert.equal(await link("sslmode=require"), "TLSv1.3");
    // From 3.2 on, openssl makes certificates of version 3 only.
    if (!new X509Certificate(read("forged.pem")).raw.subarray(0, 13).includes(Buffer.from("a003020102", "hex"))) {
      await assert.rejects(link("sslmode=require&channel_binding=require"), /version 1/);
    }
  });

  await t.step("a self-signed certificate with only a common name can be its own root", async () => {
    Deno.writeTextFileSync(`${server.folder}/data/postgresql.auto.conf`, "ssl_max_protocol_version = 'TLSv1.2'");
    await serveWith("db.test.key", "db.test.pem");
    const root = `sslrootcert=${dir}/db.test.pem`;
    assert.equal(await link("sslmode=require"), "TLSv1.2");
    assert.equal(await link(`sslmode=verify-full&${root}&host=db.test&hostaddr=127.0.0.1`), "TLSv1.2");
    await assert.rejects(link(`sslmode=verify-full&${root}&${wrongName}`), /wrong\.test/);
    await assert.rejects(link(`sslmode=verify-ca&${ca}`), /cert/i);
    await assert.rejects(link("sslmode=require&ssl_min_protocol_version=TLSv1.3"), /version/i);
  });
});

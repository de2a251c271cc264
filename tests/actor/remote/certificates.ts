import { findProgram } from "../../support/needs.ts";

export const openssl = findProgram("openssl");

/**
 * A throw-away authority, and a certificate that it has signed for `names`. All these authorities have one name.
 * `through` puts an intermediate certificate between the two. From 3.2 on, openssl makes only version 3.
 */
export async function makeCertificates(names = "IP:127.0.0.1", through?: "version 1" | "version 3") {
  const folder = await Deno.makeTempDir({ prefix: "troupe-tls-" });
  const run = async (...args: string[]) => {
    const { success, stderr } = await new Deno.Command(openssl!, { args, cwd: folder }).output();
    if (!success) throw new Error(`Cannot make a certificate: ${new TextDecoder().decode(stderr)}`);
  };
  const request = (name: string, ...more: string[]) => {
    const args = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=${name}`.split(" ");
    return run(...args, "-keyout", `${name}.key`, "-out", `${name}.pem`, ...more);
  };
  await request("ca");
  const extensions = [
    "-config",
    "/dev/null",
    "-addext",
    `subjectAltName=${names}`,
    "-addext",
    "basicConstraints=critical,CA:FALSE",
  ];
  if (through) {
    await run(..."req -new -key ca.key -subj /CN=middle -out middle.csr".split(" "));
    await Deno.writeTextFile(`${folder}/middle.ext`, "basicConstraints=critical,CA:TRUE");
    const version = through === "version 3" ? ["-extfile", "middle.ext"] : [];
    await run(..."x509 -req -in middle.csr -days 2 -CA ca.pem -CAkey ca.key -out middle.pem".split(" "), ...version);
  }
  await request("node", "-CA", through ? "middle.pem" : "ca.pem", "-CAkey", "ca.key", ...extensions);
  if (through) {
    await Deno.writeFile(`${folder}/node.pem`, await Deno.readFile(`${folder}/middle.pem`), { append: true });
  }
  const [ca, cert, key] = ["ca.pem", "node.pem", "node.key"].map((file) => JSON.stringify(`${folder}/${file}`));
  return {
    /** The three paths, quoted for a config file. */
    ca,
    cert,
    key,
    /** The body of a `tls` section. */
    section: `{ enabled = on, ca-file = ${ca}, cert-file = ${cert}, key-file = ${key} }`,
    [Symbol.asyncDispose]: () => Deno.remove(folder, { recursive: true }),
  };
}

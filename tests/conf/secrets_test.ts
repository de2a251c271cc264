import assert from "node:assert/strict";
import { maskSecrets } from "../../conf/internal.ts";
import { loadConfig } from "../../conf/load.ts";
import { Config } from "../../conf/mod.ts";
import { folderWith } from "./support.ts";

Deno.test("maskSecrets hides credentials and leaves the rest", () => {
  const cases = {
    "postgres://ann:p@ss/w#rd@db:5432/app": "postgres://ann:***@db:5432/app",
    "nats://s3cret@a:4222,nats://u:p@b": "nats://***@a:4222,nats://u:***@b",
    "https://h/x?user=ann&password=s3cret&sslmode=on": "https://h/x?user=ann&password=***&sslmode=on",
    "https://h/x?access_token=YWJj=x==": "https://h/x?access_token=***",
    "host=db password='two words' user=ann": "host=db password=*** user=ann",
    "Server=db;Pwd=s3cret;": "Server=db;Pwd=***;",
    "https://example.com/@ann": "https://example.com/@ann",
    "postgres://ann:two words@db/app": "postgres://ann:***@db/app",
    '{"user":"ann","password": "a\\"b"}': '{"user":"ann","password": ***}',
    "see http://h:80 or write to a@b": "see http://h:80 or write to a@b",
    "sqlite::memory:": "sqlite::memory:",
  };
  for (const [text, expected] of Object.entries(cases)) assert.equal(maskSecrets(text), expected);
});

Deno.test("maskSecrets hides the whole value of a key that suggests a secret", () => {
  for (
    const key of [
      "db.password",
      "apiKey",
      "AUTH_TOKEN",
      "secrets.stripe",
      "remote.secret",
      "tls.key",
      "db.pw",
      "basic-auth",
    ]
  ) {
    assert.equal(maskSecrets("x", key), "***", key);
  }
  for (const key of ["db.user", "tls.key-file", "max-tokens", "keyboard", "bypass"]) {
    assert.equal(maskSecrets("x", key), "x", key);
  }
});

Deno.test("no error quotes a secret", async () => {
  using folder = folderWith({
    "a.yaml": "password: s3cret\n  b: [",
    "alias.yaml": "password: *s3cret",
    "tag.yaml": "password: !s3cret",
    "handle.yaml": "password: !s3cret!x",
    "odd_tag.yaml": "password: !s3cret^x",
    "a.ini": "password=s3cret",
  });
  const ini = (text: string) => {
    throw new Error(`bad line\n${text}`);
  };
  const attempts = [
    () => Config.parse("password = s3cret").getNumber("password"),
    () => Config.parse('uri = "postgres://u:s3cret@h"').getNumber("uri"),
    () => Config.parse("a = ${DB_PASSWORD}x").resolve({ env: { DB_PASSWORD: "s3cret" } }).getNumber("a"),
    () => Config.parse("password s3cret"),
    () => Config.parse("password = abc,s3cret"),
    () => Config.parse("password = abc${s3cret"),
    () => Config.parse('include "https://u:s3cret@example.com/a.conf"'),
    () => Config.parse('uris = "nats://a", "nats://u:s3cret@b"'),
    () => Config.parse("passwords = [s3cret], a = ${passwords}").resolve().getNumberList("a"),
    () => Config.parse("secrets.x = ${X}, a = ${secrets} { y = 1 }").resolve({ env: { X: "s3cret" } }).getNumber("a.x"),
    ...["a", "alias", "tag", "handle", "odd_tag"].map((name) => () => folder.read(`${name}.yaml`)),
    () => Config.parseFile(folder.at("a.ini"), { formats: { ini } }),
  ];
  for (const attempt of attempts) {
    await assert.rejects(async () => await attempt(), (error) => !Deno.inspect(error).includes("s3cret"), `${attempt}`);
  }
});

const PEM = "-----BEGIN PRIVATE KEY-----\ns3cret\n-----END PRIVATE KEY-----";

Deno.test("maskSecrets knows private keys, tokens and seeds by their shape", () => {
  const shapes = [PEM, "eyJhbGciOiJub25lIn0.s3cret.x", `SU${"S3CRET".repeat(9)}AA`, "ann:s3cret@db:5432"];
  for (const text of shapes) assert.doesNotMatch(maskSecrets(`Cannot open ${text}`), /s3cret/i);
});

Deno.test("no error or warning quotes a secret that is under the wrong key or in the wrong shape", async () => {
  const wrong = ["s3cret", "s3cret and some more words", PEM, "https://hooks.test/services/s3cretAAAAAAAAAAAAAAAAAAAA"];
  const attempts = [
    ...wrong.map((port) => () => Config.fromObject({ port }).getNumber("port")),
    () => Config.fromObject({ hosts: "ann:s3cret@db" }).getStringList("hosts"),
    () => Config.parseFile(PEM),
    () => loadConfig({ ambient: false, configFile: "remote.secret = s3cret" }),
    () => loadConfig({ ambient: false }, { args: ["-Dremote.secret:s3cret=="] }),
  ];
  for (const attempt of attempts) {
    await assert.rejects(async () => await attempt(), (error) => !Deno.inspect(error).includes("s3cret"), `${attempt}`);
  }
  const { warnings } = await loadConfig({ ambient: false, config: { remote: { "secret:s3cret": null } } });
  assert.match(warnings.join(), /remote\."secret:\*\*\*"/);
});

Deno.test("an error still quotes a value that is only mistyped", () => {
  for (const wait of ["30 secondz", "fast", "1h30m", "1,5s", ""]) {
    assert.throws(() => Config.fromObject({ wait }).getDuration("wait"), { message: new RegExp(`found "${wait}"`) });
  }
});

import { findProgram } from "../../support/needs.ts";

export const openssl = findProgram("openssl");

/** A throw-away authority, and a certificate that it has signed for `names`. */
export async function makeCertificates(names = "IP:127.0.0.1") {
  const folder = await Deno.makeTempDir({ prefix: "troupe-tls-" });
  const request = async (name: string, ...more: string[]) => {
    const args = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=${name}`.split(" ");
    args.push("-keyout", `${name}.key`, "-out", `${name}.pem`, ...more);
    const { success, stderr } = await new Deno.Command(openssl!, { args, cwd: folder }).output();
    if (!success) throw new Error(`Cannot make a certificate: ${new TextDecoder().decode(stderr)}`);
  };
  await request("ca");
  const extensions = ["-addext", `subjectAltName=${names}`, "-addext", "basicConstraints=critical,CA:FALSE"];
  await request("node", "-CA", "ca.pem", "-CAkey", "ca.key", ...extensions);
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

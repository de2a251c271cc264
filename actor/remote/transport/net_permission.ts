/** Throws unless Deno allows the network at `host`, so that Deno never prompts for it. */
export function requireNet(host: string, port: number): void {
  const name = host.includes(":") ? `[${host}]` : host;
  if (typeof Deno === "undefined") return;
  if (Deno.permissions.querySync({ name: "net", host: `${name}:${port}` }).state === "granted") return;
  throw new Error(`it needs --allow-net=${name}`);
}

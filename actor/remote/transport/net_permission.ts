import { isGranted } from "../../../conf/host.ts";
import { bracketed } from "../../addressing/address.ts";

/** Throws unless Deno allows the network at `host`, so that Deno never prompts for it. */
export function requireNet(host: string, port: number): void {
  const name = bracketed(host);
  if (!isGranted({ name: "net", host: `${name}:${port}` })) throw new Error(`it needs --allow-net=${name}`);
}

import { createHash } from "node:crypto";
import { chmodSync, readFileSync } from "node:fs";
import { folderWith } from "../conf/support.ts";
import { filesIn, run } from "./support.ts";

/** As much of JSR as `deno publish` and a `jsr:` import use, on loopback. Deno finds it through JSR_URL. */
export class Registry implements AsyncDisposable {
  /** The names of the files that were published. */
  files: string[] = [];
  /** The paths that were asked for. */
  readonly requested = new Set<string>();
  readonly #served = new Map<string, BodyInit>();
  readonly #server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, (request) => this.#answer(request));
  readonly url = `http://127.0.0.1:${this.#server.addr.port}/`;

  async #answer(request: Request): Promise<Response> {
    const path = decodeURIComponent(new URL(request.url).pathname);
    this.requested.add(path);
    const [api, scope, name, version] = /^\/api\/scopes\/(.+?)\/packages\/(.+?)(?:\/versions\/(.+))?$/.exec(path) ?? [];
    if (api !== undefined && version === undefined) return Response.json({ scope, name });
    if (api !== undefined && request.method === "POST") {
      await this.#accept(`/@${scope}/${name}`, version, await request.bytes());
      return Response.json({ id: "1", status: "success", error: null });
    }
    const body = this.#served.get(path);
    return body === undefined ? new Response(null, { status: 404 }) : new Response(body);
  }

  async #accept(base: string, version: string, tarball: Uint8Array): Promise<void> {
    using folder = folderWith({ "upload.tgz": tarball });
    Deno.mkdirSync(folder.at("files"));
    await run(folder.root, ["tar", "-xzf", "upload.tgz", "-C", "files"]);
    this.files = filesIn(folder.at("files"));
    const manifest = Object.fromEntries(this.files.map((file) => {
      chmodSync(folder.at(`files/${file}`), 0o644); // Deno uploads its files with no mode
      const content = readFileSync(folder.at(`files/${file}`));
      this.#served.set(`${base}/${version}/${file}`, content);
      const checksum = `sha256-${createHash("sha256").update(content).digest("hex")}`;
      return [`/${file}`, { size: content.length, checksum }];
    }));
    const { exports } = JSON.parse(readFileSync(folder.at("files/deno.json"), "utf8"));
    this.#served.set(`${base}/${version}_meta.json`, JSON.stringify({ exports, manifest }));
    this.#served.set(`${base}/meta.json`, JSON.stringify({ latest: version, versions: { [version]: {} } }));
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.#server.shutdown();
  }
}

import assert from "node:assert/strict";
import { TcpTransport } from "../../../actor/remote/transport/tcp.ts";
import { TestConductor } from "../../../extensions/mod.ts";
import { RequestChannel } from "../../../extensions/test_conductor/request_channel.ts";
import type { Greeting } from "../../../extensions/test_conductor/protocol.ts";
import { ActorSystem } from "../../../mod.ts";
import { loadNodeConfig } from "../../../testkit/multinode/node/node_config.ts";
import type { Assignment } from "../../../testkit/multinode/run/assignment.ts";

Deno.test("a controller's challenge does not make a node send its remote.secret", async () => {
  const token = "a token for this test", host = "127.0.0.1", proofs: string[] = [];
  const order = { role: "a", token, host, port: 0, isExposed: true } as Assignment;
  const { config } = await loadNodeConfig({ roles: ["a"], ambient: false }, order);

  const transport = new TcpTransport();
  await using _ = { [Symbol.asyncDispose]: () => transport.close() };
  const port = await transport.listen({ host, port: 0 }, (connection) => {
    const channel = new RequestChannel<never, Greeting>("a client", () => connection);
    channel.serve = (request) => request.op === "hello" ? "remote.secret" : void proofs.push(request.proof);
    return channel;
  });
  await using system = await ActorSystem.create("a", { ambient: false });
  await assert.rejects(TestConductor.get(system).startClient("a", { host, port }, { token }), /gave no proof/);

  assert.equal(proofs.length, 1);
  assert.notEqual(proofs[0], config.getString("remote.secret"));
});

import { getInteger, getPositiveDuration, invalidValue, optionalString } from "../../conf/internal.ts";
import type { Config } from "../../conf/mod.ts";

/** The `testconductor` section, with the timeouts already multiplied by the timefactor. */
export interface ConductorSettings {
  readonly timefactor: number;
  readonly barrierTimeout: number;
  readonly queryTimeout: number;
  readonly connectTimeout: number;
  readonly clientReconnects: number;
  readonly reconnectBackoff: number;
  readonly token: string | undefined;
}

export const SHORTEST_TOKEN = 16;

export function readConductorSettings(config: Config): ConductorSettings {
  const timefactor = config.getNumber("test.timefactor");
  const timeout = (key: string): number => getPositiveDuration(config, `testconductor.${key}`) * timefactor;
  const token = optionalString(config, "testconductor.token");
  if (token !== undefined && token.length < SHORTEST_TOKEN) {
    throw invalidValue(config, "testconductor.token", `at least ${SHORTEST_TOKEN} characters`);
  }
  return {
    timefactor,
    barrierTimeout: timeout("barrier-timeout"),
    queryTimeout: timeout("query-timeout"),
    connectTimeout: timeout("connect-timeout"),
    clientReconnects: getInteger(config, "testconductor.client-reconnects", { min: 0 }),
    reconnectBackoff: getPositiveDuration(config, "testconductor.reconnect-backoff"),
    token,
  };
}

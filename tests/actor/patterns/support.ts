import { TestKit } from "@troupe/troupe/testkit";

/** For a test that makes actors or callbacks fail on purpose. */
export const CRASHES = { failOnCrash: false };

export function virtualKit(config = "", options = {}): Promise<TestKit> {
  return TestKit.create({ time: "virtual", ambient: false, config: `test.strict = on\n${config}`, ...options });
}

export function range(length: number): number[] {
  return Array.from({ length }, (_, index) => index);
}

export function logged(kit: TestKit, level: string): string[] {
  return kit.logs.filter((event) => event.level === level).map(({ message }) => message);
}

/** A promise that never settles. */
export function hang(): Promise<never> {
  return new Promise(() => {});
}

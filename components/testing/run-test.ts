import { Cleanups } from '../common/cleanups.js';
import { endsWithin } from '../common/deadline.js';
import { codeOf, messageOf } from '../common/error.js';
import type { CallerSettings } from '../rpc/caller.js';
import { describedCaller } from '../rpc/locator.js';
import type { Transport } from '../rpc/transport.js';
import { ROUTE_LIMIT, type Suite, type TestContext } from './suite.js';

/** How a test reaches the deployment under test. */
export interface TestTarget {
  /** A fresh connection, as the first client. */
  readonly connect: () => Promise<Transport>;
  /** A fresh connection as a second client, where there is one. */
  readonly connectOther?: () => Promise<Transport>;
  readonly settings?: CallerSettings;
  readonly client?: string;
  readonly scratch: boolean;
  /** Milliseconds after which the test fails with a TestTimeout. Its cleanups then get as long again. */
  readonly timeout?: number;
  /** The reason to count a failure as a skip, where the manifest itself asks for that failure. */
  readonly excuse?: (error: unknown) => string | undefined;
}

class Skip extends Error {}

export class TestTimeout extends Error {
  constructor(milliseconds: number) {
    super(`The test timed out after ${milliseconds} ms.`);
  }
}

async function within(timeout: number | undefined, work: Promise<void>): Promise<void> {
  if (timeout === undefined) return work;
  if (!(await endsWithin(timeout, work))) throw new TestTimeout(timeout);
}

/** Gives `body` the means to skip and to clean up. It resolves with the reason if the test was skipped. */
export async function runTestWith(
  { timeout, excuse }: Pick<TestTarget, 'timeout' | 'excuse'>,
  body: (control: Pick<TestContext, 'cleanUp' | 'skip'>) => Promise<void>,
): Promise<string | undefined> {
  const cleanups = new Cleanups();
  const skip = (reason: string): never => {
    throw new Skip(reason);
  };
  try {
    await within(timeout, Promise.resolve(body({ cleanUp: (action) => cleanups.add(action), skip })));
  } catch (error) {
    // The test's own failure says more than one that its cleanups then run into.
    await within(timeout, cleanups.run()).catch(() => undefined);
    if (error instanceof Skip || codeOf(error) === ROUTE_LIMIT) return messageOf(error);
    const reason = error instanceof TestTimeout ? undefined : excuse?.(error);
    if (reason === undefined) throw error;
    return reason;
  }
  await within(timeout, cleanups.run());
  return undefined;
}

/** Runs one test of a suite. It rejects if the test fails, and resolves with the reason if it was skipped. */
export function runTest(
  test: Suite['tests'][string],
  service: string,
  target: TestTarget,
): Promise<string | undefined> {
  return runTestWith(target, async (control) => {
    const transport = await target.connect();
    control.cleanUp(() => transport.close());
    const other = await target.connectOther?.();
    control.cleanUp(() => other?.close());
    await test({
      ...control,
      caller: describedCaller(transport, service, target.settings),
      client: target.client,
      scratch: target.scratch,
      otherClient: () =>
        other ? describedCaller(other, service, target.settings) : control.skip('it needs a second client'),
      connect: (name) => describedCaller(transport, name, target.settings),
    });
  });
}

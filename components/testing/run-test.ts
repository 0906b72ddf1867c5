import { Cleanups } from '../common/cleanups.js';
import type { CallerSettings } from '../rpc/caller.js';
import { describedCaller } from '../rpc/locator.js';
import type { Transport } from '../rpc/transport.js';
import type { Suite } from './suite.js';

/** How a test reaches the deployment under test. */
export interface TestTarget {
  /** A fresh connection, as the first client. */
  readonly connect: () => Promise<Transport>;
  /** A fresh connection as a second client, where there is one. */
  readonly connectOther?: () => Promise<Transport>;
  readonly settings?: CallerSettings;
  readonly client?: string;
  readonly scratch: boolean;
}

class Skip extends Error {}

/** Runs one test of a suite. It rejects if the test fails, and resolves with the reason if it was skipped. */
export async function runTest(
  test: Suite['tests'][string],
  service: string,
  target: TestTarget,
): Promise<string | undefined> {
  const cleanups = new Cleanups();
  const skip = (reason: string): never => {
    throw new Skip(reason);
  };
  try {
    const transport = await target.connect();
    cleanups.add(() => transport.close());
    const other = await target.connectOther?.();
    cleanups.add(() => other?.close());
    await test({
      caller: describedCaller(transport, service, target.settings),
      client: target.client,
      scratch: target.scratch,
      otherClient: () =>
        other ? describedCaller(other, service, target.settings) : skip('it needs a second client'),
      connect: (name) => describedCaller(transport, name, target.settings),
      cleanUp: (action) => cleanups.add(action),
      skip,
    });
  } catch (error) {
    // The test's own failure says more than one that its cleanups then run into.
    await cleanups.run().catch(() => undefined);
    if (error instanceof Skip) return error.message;
    throw error;
  }
  await cleanups.run();
  return undefined;
}

import assert from 'node:assert/strict';
import { randomInt } from 'node:crypto';
import { CryptoClient } from '../../../../protocols/service/crypto/generated/index.js';
import { toHex } from '../../../common/bytes.js';
import { codeOf } from '../../../common/error.js';
import { defineSuite, type Suite, type TestContext } from '../../../testing/suite.js';
import { Crypto } from '../client/crypto.js';
import type { Data } from '../client/input.js';
import type { ImportOptions } from '../client/key-management.js';
import type { KeyOptions } from '../client/key-options.js';

export const hex = (digits: string): Buffer => Buffer.from(digits, 'hex');

export function assertBytes(actual: Uint8Array, expected: Uint8Array | string): void {
  assert.equal(toHex(actual), typeof expected === 'string' ? expected : toHex(expected));
}

/** An id that a live deployment is unlikely to be using. Creating a key never replaces one. */
export const spareId = (): number => randomInt(0x3f000000, 0x3fffffff);

/** What a test works with. The keys that it makes here are destroyed when it ends. */
export class CryptoBench {
  readonly crypto: Crypto;
  /** The calls as they are on the wire. */
  readonly wire: CryptoClient;

  constructor(readonly context: TestContext) {
    this.crypto = new Crypto(context.caller);
    this.wire = new CryptoClient(context.caller);
  }

  async own(creation: Promise<number>): Promise<number> {
    const id = await creation;
    this.context.cleanUp(() => this.crypto.destroyKey(id).catch(() => undefined));
    return id;
  }

  generate(key: KeyOptions): Promise<number> {
    return this.own(this.crypto.generateKey(key));
  }

  import(key: ImportOptions, data: Data): Promise<number> {
    return this.own(this.crypto.importKey(key, data));
  }
}

/** A test is skipped where the manifest leaves out a module, a driver, an algorithm or the key store. */
export function cryptoSuite(
  group: string,
  tests: Record<string, (bench: CryptoBench) => Promise<void>>,
): Suite {
  const run = (test: (bench: CryptoBench) => Promise<void>) => (context: TestContext) =>
    test(new CryptoBench(context)).catch((error: unknown) => {
      // `assertFails` puts the status that it got in `actual`.
      const status = error instanceof assert.AssertionError ? error.actual : codeOf(error);
      if (status === 'NOT_SUPPORTED')
        context.skip('this deployment has switched off something that it needs');
      throw error;
    });
  return defineSuite({
    group: `crypto-${group}`,
    services: ['crypto'],
    tests: Object.fromEntries(Object.entries(tests).map(([name, test]) => [name, run(test)])),
  });
}

import { andThen } from '../../../common/awaitable.js';
import type { Capability, CryptoBackend } from './backend.js';
import type { CryptoDriver } from './driver.js';
import { createNobleDriver } from './drivers/noble/noble-driver.js';
import { createNodeDriver } from './drivers/node/node-driver.js';
import { createOpenSslDriver } from './drivers/openssl/openssl-driver.js';
import { exportPublicKey, generateKey, importKey } from './keys/key-creation.js';
import { loadInTurn } from './load-in-turn.js';
import * as plan from './planners.js';
import { NO_KEY, Router } from './router.js';

export interface BackendOptions {
  /** In order of preference. By default: OpenSSL through koffi, node:crypto, noble. */
  readonly drivers?: readonly CryptoDriver[];
  readonly forbidWeak?: boolean;
}

const queries = (): Promise<typeof import('./capabilities.js')> =>
  loadInTurn(() => import('./capabilities.js'));

export function createBackend(options: BackendOptions = {}): CryptoBackend {
  const drivers = options.drivers ?? [createOpenSslDriver(), createNodeDriver(), createNobleDriver()];
  const router = new Router(drivers, options.forbidWeak ?? false);
  let allCapabilities: Promise<Capability[]> | undefined;

  return {
    random: router.random,

    importKey: (spec, data) => importKey(router, spec, data),
    generateKey: (spec, publicExponent) => generateKey(router, spec, publicExponent),
    exportPublicKey: (key) => exportPublicKey(router, key),

    hash: (algorithm) => andThen(router.route(plan.hash, algorithm, NO_KEY), ({ run }) => run()),
    mac: (key, algorithm) => router.call(plan.mac, algorithm, key),
    cipher: (key, algorithm, direction) => router.call(plan.cipher[direction], algorithm, key),
    aead: (key, algorithm, direction) => router.call(plan.aead[direction], algorithm, key),
    wrap: (key, algorithm, data) => router.call(plan.wrap, algorithm, key, data),
    unwrap: (key, algorithm, data) => router.call(plan.unwrap, algorithm, key, data),

    signHash: (key, algorithm, hash) => router.call(plan.signHash, algorithm, key, hash),
    signMessage: (key, algorithm, message) => router.call(plan.signMessage, algorithm, key, message),
    verifyHash: (key, algorithm, hash, signature) =>
      router.call(plan.verifyHash, algorithm, key, hash, signature),
    verifyMessage: (key, algorithm, message, signature) =>
      router.call(plan.verifyMessage, algorithm, key, message, signature),
    asymmetricEncrypt: (key, algorithm, input, label) =>
      router.call(plan.encrypt, algorithm, key, input, label),
    asymmetricDecrypt: (key, algorithm, input, label) =>
      router.call(plan.decrypt, algorithm, key, input, label),
    agree: (key, algorithm, peerKey) => router.call(plan.agreement, algorithm, key, peerKey),

    derivation: (algorithm) => andThen(router.route(plan.derivation, algorithm, NO_KEY), ({ run }) => run()),
    async pake(suite) {
      const { planPake, readSuite } = await loadInTurn(() => import('./operations/pake.js'));
      const { algorithm, group } = readSuite(suite);
      return (await router.route(planPake, algorithm, group)).run();
    },

    capability: async (algorithm, key) => (await queries()).capability(router, algorithm, key),
    capabilities: () => (allCapabilities ??= queries().then((all) => all.capabilities(router))),

    async close() {
      for (const driver of drivers) await driver.close?.();
    },
  };
}

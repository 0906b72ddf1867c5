import { andThen } from '../../../common/awaitable.js';
import type { Capability, CryptoBackend } from './backend.js';
import type { CryptoDriver } from './driver.js';
import { createNobleDriver } from './drivers/noble/noble-driver.js';
import { createNodeDriver } from './drivers/node/node-driver.js';
import { createOpenSslDriver } from './drivers/openssl/openssl-driver.js';
import { exportPublicKey, generateKey, importKey } from './keys/key-creation.js';
import { loadInTurn } from './load-in-turn.js';
import { AEAD_PLANNERS } from './operations/aead.js';
import { planAgreement } from './operations/agreement.js';
import { planDecrypt, planEncrypt } from './operations/asymmetric-encryption.js';
import { CIPHER_PLANNERS } from './operations/cipher.js';
import { Hash, planHash, planMac } from './operations/digest.js';
import { planUnwrap, planWrap } from './operations/key-wrap.js';
import { planDerivation } from './operations/derivation.js';
import { planSignHash, planSignMessage, planVerifyHash, planVerifyMessage } from './operations/signature.js';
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

    hash: (algorithm) => andThen(router.route(planHash, algorithm, NO_KEY), ({ run }) => new Hash(run())),
    mac: (key, algorithm) => router.call(planMac, algorithm, key),
    cipher: (key, algorithm, direction) => router.call(CIPHER_PLANNERS[direction], algorithm, key),
    aead: (key, algorithm, direction) => router.call(AEAD_PLANNERS[direction], algorithm, key),
    wrap: (key, algorithm, data) => router.call(planWrap, algorithm, key, data),
    unwrap: (key, algorithm, data) => router.call(planUnwrap, algorithm, key, data),

    signHash: (key, algorithm, hash) => router.call(planSignHash, algorithm, key, hash),
    signMessage: (key, algorithm, message) => router.call(planSignMessage, algorithm, key, message),
    verifyHash: (key, algorithm, hash, signature) =>
      router.call(planVerifyHash, algorithm, key, hash, signature),
    verifyMessage: (key, algorithm, message, signature) =>
      router.call(planVerifyMessage, algorithm, key, message, signature),
    asymmetricEncrypt: (key, algorithm, input, label) =>
      router.call(planEncrypt, algorithm, key, input, label),
    asymmetricDecrypt: (key, algorithm, input, label) =>
      router.call(planDecrypt, algorithm, key, input, label),
    agree: (key, algorithm, peerKey) => router.call(planAgreement, algorithm, key, peerKey),

    derivation: (algorithm) => andThen(router.route(planDerivation, algorithm, NO_KEY), ({ run }) => run()),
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

import { pbkdf2Sync } from 'node:crypto';
import { randomBytes } from '../../../../../common/random.js';
import type { CryptoDriver, Pbkdf2 } from '../../driver.js';
import { loadInTurn } from '../../load-in-turn.js';
import { ALG, withoutHash } from '../../psa/algorithm.js';
import { hashLength } from '../../psa/hashes.js';
import { isDh, isEcc, isRsa, type KeySpec } from '../../psa/key-type.js';
import { SlowWork } from '../../slow-work/slow-work.js';
import { nodeHash, nodeHashOf, nodeMac } from './digests.js';

/** About a millisecond of iterations. */
const MAX_INLINE_PBKDF2_WORK = 1024;

const ciphers = (): Promise<typeof import('./ciphers.js')> => loadInTurn(() => import('./ciphers.js'));

const rsa = async (key: KeySpec): Promise<typeof import('./rsa.js') | undefined> =>
  isRsa(key.type) ? loadInTurn(() => import('./rsa.js')) : undefined;

const ffdh = async (key: KeySpec): Promise<typeof import('./ffdh.js') | undefined> =>
  isDh(key.type) ? loadInTurn(() => import('./ffdh.js')) : undefined;

async function curves(key: KeySpec): Promise<typeof import('./curves.js') | undefined> {
  const module = isEcc(key.type) ? await loadInTurn(() => import('./curves.js')) : undefined;
  return module?.hasCurve(key) ? module : undefined;
}

/** Everything that node:crypto can do. */
export function createNodeDriver(): CryptoDriver {
  const work = new SlowWork();
  return {
    name: 'node',
    random: randomBytes,
    hash: nodeHash,
    mac: nodeMac,
    cipher: async (algorithm, key) => (await ciphers()).nodeCipher(algorithm, key),
    aead: async (algorithm, key) => (await ciphers()).nodeAead(algorithm, key),
    keyWrap: async (algorithm, key) => (await ciphers()).nodeKeyWrap(algorithm, key),
    keys: async (key) =>
      (await rsa(key))?.rsaKeys(work, key) ??
      (await ffdh(key))?.ffdhKeys(work) ??
      (await curves(key))?.curveKeys(key),
    signHash: async (algorithm, key) => (await rsa(key))?.rsaSign(work, algorithm),
    verifyHash: async (algorithm, key) => (await rsa(key))?.rsaVerify(algorithm),
    signMessage: async (algorithm, key) => (await curves(key))?.curveSign(algorithm),
    verifyMessage: async (algorithm, key) => (await curves(key))?.curveVerify(algorithm),
    asymmetricEncrypt: async (algorithm, key) => (await rsa(key))?.rsaEncrypt(algorithm),
    asymmetricDecrypt: async (algorithm, key) => (await rsa(key))?.rsaDecrypt(work, algorithm),
    agree: async (_algorithm, key) =>
      (await ffdh(key))?.ffdhAgree(work) ?? (await curves(key))?.curveAgree(key),
    pbkdf2(algorithm): Pbkdf2 | undefined {
      const hash = withoutHash(algorithm) === ALG.PBKDF2_HMAC && nodeHashOf(algorithm);
      if (!hash) return undefined;
      return (password, salt, cost, length) =>
        (cost * length) / hashLength(algorithm) > MAX_INLINE_PBKDF2_WORK
          ? work.run('nodePbkdf2', password, salt, cost, length, hash)
          : pbkdf2Sync(password, salt, cost, length, hash);
    },
    close: () => work.close(),
  };
}

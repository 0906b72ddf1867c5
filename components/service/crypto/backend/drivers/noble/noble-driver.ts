import type { CryptoDriver, Pbkdf2 } from '../../driver.js';
import { loadInTurn } from '../../load-in-turn.js';
import { ALG, isHmac } from '../../psa/algorithm.js';
import { isEcc, type KeySpec, weierstrassCurveOf } from '../../psa/key-type.js';
import { SlowWork } from '../../slow-work/slow-work.js';
import type { CurveOffers } from './weierstrass.js';

const digests = (): Promise<typeof import('./digests.js')> => loadInTurn(() => import('./digests.js'));
const ciphers = (): Promise<typeof import('./ciphers.js')> => loadInTurn(() => import('./ciphers.js'));

/** Everything that the noble libraries can do. Each part is loaded when it is first asked for. */
export function createNobleDriver(): CryptoDriver {
  const work = new SlowWork();

  async function onCurve(algorithm: number, key: KeySpec): Promise<Partial<CurveOffers>> {
    const curve = weierstrassCurveOf(key);
    if (curve)
      return (await loadInTurn(() => import('./weierstrass.js'))).weierstrassOffers(work, curve, algorithm);
    return isEcc(key.type) ? (await loadInTurn(() => import('./edwards.js'))).edwardsOffers(algorithm) : {};
  }

  return {
    name: 'noble',
    hash: async (algorithm) => (await digests()).nobleHash(algorithm),
    mac: async (algorithm) => (isHmac(algorithm) ? (await digests()).nobleHmac(algorithm) : undefined),
    cipher: async (algorithm, key) => (await ciphers()).nobleCipher(algorithm, key),
    // CCM is built from the modes above, and asking for it should not load the library.
    aead: async (algorithm, key) =>
      algorithm === ALG.CCM ? undefined : (await ciphers()).nobleAead(algorithm, key),
    keyWrap: async (algorithm, key) => (await ciphers()).nobleKeyWrap(algorithm, key),
    ghash: async () => (await ciphers()).ghash,
    hchacha20: async () => (await ciphers()).hchacha20,
    keys: async (key) => (await onCurve(ALG.NONE, key)).keys,
    signHash: async (algorithm, key) => (await onCurve(algorithm, key)).sign,
    verifyHash: async (algorithm, key) => (await onCurve(algorithm, key)).verify,
    signMessage: async (algorithm, key) =>
      algorithm === ALG.PURE_EDDSA ? (await onCurve(algorithm, key)).sign : undefined,
    verifyMessage: async (algorithm, key) =>
      algorithm === ALG.PURE_EDDSA ? (await onCurve(algorithm, key)).verify : undefined,
    agree: async (_algorithm, key) => (await onCurve(ALG.NONE, key)).agree,
    curve: async (_algorithm, key) => (await onCurve(ALG.NONE, key)).curve,
    pbkdf2:
      (algorithm): Pbkdf2 =>
      (...parameters) =>
        work.run('noblePbkdf2', algorithm, ...parameters),
    close: () => work.close(),
  };
}

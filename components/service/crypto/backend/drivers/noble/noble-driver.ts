import type { CryptoDriver, Pbkdf2 } from '../../driver.js';
import { ALG, isHmac } from '../../psa/algorithm.js';
import { isEcc, type KeySpec, weierstrassCurveOf } from '../../psa/key-type.js';
import { SlowWork } from '../../slow-work/slow-work.js';
import type { CurveOffers } from './weierstrass.js';

/** Everything that the noble libraries can do. Each part is loaded when it is first asked for. */
export function createNobleDriver(): CryptoDriver {
  const work = new SlowWork();

  async function onCurve(algorithm: number, key: KeySpec): Promise<Partial<CurveOffers>> {
    const curve = weierstrassCurveOf(key);
    if (curve) return (await import('./weierstrass.js')).weierstrassOffers(work, curve, algorithm);
    return isEcc(key.type) ? (await import('./edwards.js')).edwardsOffers(algorithm) : {};
  }

  return {
    name: 'noble',
    hash: async (algorithm) => (await import('./digests.js')).nobleHash(algorithm),
    mac: async (algorithm) =>
      isHmac(algorithm) ? (await import('./digests.js')).nobleHmac(algorithm) : undefined,
    cipher: async (algorithm, key) => (await import('./ciphers.js')).nobleCipher(algorithm, key),
    // CCM is built from the modes above, and asking for it should not load the library.
    aead: async (algorithm, key) =>
      algorithm === ALG.CCM ? undefined : (await import('./ciphers.js')).nobleAead(algorithm, key),
    keyWrap: async (algorithm, key) => (await import('./ciphers.js')).nobleKeyWrap(algorithm, key),
    ghash: async () => (await import('./ciphers.js')).ghash,
    hchacha20: async () => (await import('./ciphers.js')).hchacha20,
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

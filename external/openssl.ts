// ECDSA on ready-made digests, by the OpenSSL that is linked into Node, reached through koffi.
import { loadNodesOpenSsl, type NativeLibrary } from './native-library.js';

/** An EC_KEY. It must be freed. */
export type NativeKey = bigint & { readonly native: unique symbol };

export interface OpenSsl {
  hasCurve(curve: string): boolean;
  privateKey(curve: string, scalar: Uint8Array): NativeKey;
  publicKey(curve: string, point: Uint8Array): NativeKey;
  /** Also wipes the private scalar. */
  free(this: void, key: NativeKey): void;
  /** A DER signature, in memory that the next call reuses. */
  sign(key: NativeKey, digest: Uint8Array): Uint8Array;
  verify(key: NativeKey, digest: Uint8Array, derSignature: Uint8Array): boolean;
}

/** Enough for secp521r1. */
const MAX_SIGNATURE_BYTES = 160;

function bind(node: NativeLibrary): OpenSsl {
  const curveId = node.func<number>('int OBJ_sn2nid(const char *)');
  const newKey = node.func<NativeKey | null>('void *EC_KEY_new_by_curve_name(int)');
  const freeKey = node.func<void>('void EC_KEY_free(void *)');
  const setPrivate = node.func<number>('int EC_KEY_oct2priv(void *, const uint8_t *, size_t)');
  const setPublic = node.func<number>('int EC_KEY_oct2key(void *, const uint8_t *, size_t, void *)');
  const sign = node.func<number>('int ECDSA_sign(int, const uint8_t *, int, uint8_t *, uint32_t *, void *)');
  const verify = node.func<number>(
    'int ECDSA_verify(int, const uint8_t *, int, const uint8_t *, int, void *)',
  );
  // node:crypto shares the thread's error queue, and would report what is left in it as its own.
  const clearErrors = node.func<void>('void ERR_clear_error()');

  const signature = Buffer.allocUnsafeSlow(MAX_SIGNATURE_BYTES);
  const signatureLength = new Uint32Array(new ArrayBuffer(4));

  function makeKey(curve: string, fill: (key: NativeKey) => number): NativeKey {
    const key = newKey(curveId(curve));
    if (key && fill(key) === 1) return key;
    freeKey(key);
    clearErrors();
    throw new Error(`OpenSSL refused a key on ${curve}.`);
  }

  return {
    hasCurve(curve) {
      const key = newKey(curveId(curve));
      freeKey(key);
      clearErrors();
      return Boolean(key);
    },
    privateKey: (curve, scalar) => makeKey(curve, (key) => setPrivate(key, scalar, scalar.length)),
    publicKey: (curve, point) => makeKey(curve, (key) => setPublic(key, point, point.length, null)),
    free: (key) => freeKey(key),
    sign(key, digest) {
      signatureLength[0] = signature.length;
      if (sign(0, digest, digest.length, signature, signatureLength, key) === 1) {
        return signature.subarray(0, signatureLength[0]);
      }
      clearErrors();
      throw new Error('OpenSSL could not make an ECDSA signature.');
    },
    verify(key, digest, derSignature) {
      if (verify(0, digest, digest.length, derSignature, derSignature.length, key) === 1) return true;
      clearErrors();
      return false;
    },
  };
}

let bound: OpenSsl | undefined;

/** Throws where koffi is missing, or this build of Node does not export OpenSSL's functions. */
export function loadOpenSsl(): OpenSsl {
  return (bound ??= bind(loadNodesOpenSsl()));
}

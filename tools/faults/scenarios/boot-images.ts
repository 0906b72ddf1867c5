// The images of the boot scenario. Both kinds of key sign deterministically, so a replay sees the same bytes.
import { createPrivateKey, createPublicKey, type KeyObject, randomBytes } from 'node:crypto';
import { signImage, type SignImageOptions } from '../../../components/firmware/image/sign.js';
import { type Signer, signerOf } from '../../../components/firmware/image/signature.js';
import { hashes } from '../../../external/noble-hashes.js';
import { ecdsa, loadCurve } from '../../../external/noble-weierstrass.js';

export const DEVICE_COUNTER = 5;

const HEADER_SIZE = 32;
/** PKCS#8 up to the private key (RFC 8410), and SPKI up to the point (RFC 5480). */
const ED25519_PREFIX = Buffer.from('302e020100300506032b657004220420', 'hex');
const P256_PREFIX = Buffer.from('3059301306072a8648ce3d020106082a8648ce3d030107034200', 'hex');

function ed25519Signer(): Signer {
  const key = Buffer.concat([ED25519_PREFIX, randomBytes(32)]);
  return signerOf(createPrivateKey({ key, format: 'der', type: 'pkcs8' }));
}

async function p256Signer(): Promise<Signer> {
  const scheme = ecdsa(await loadCurve('secp256r1'), hashes.sha256);
  const scalar = Buffer.concat([Buffer.of(1), randomBytes(31)]);
  const key = Buffer.concat([P256_PREFIX, scheme.getPublicKey(scalar, false)]);
  return {
    publicKey: createPublicKey({ key, format: 'der', type: 'spki' }),
    sign: async (message) => scheme.sign(message, scalar, { format: 'der' }),
  };
}

type Sign = (changes?: Partial<SignImageOptions>) => Promise<Uint8Array>;

function withFlippedBit(image: Uint8Array, offset: number): Uint8Array {
  image[offset] ^= 1;
  return image;
}

/** Each is a good image but for one flaw. */
const BAD_IMAGES = {
  async 'wrong-signature'(sign) {
    const image = await sign();
    return withFlippedBit(image, image.length - 8);
  },
  'changed-payload': async (sign) => withFlippedBit(await sign(), HEADER_SIZE),
  'wrong-key': (sign) => sign({ key: ed25519Signer() }),
  'low-counter': (sign) => sign({ securityCounter: DEVICE_COUNTER - 1 }),
  unsigned: (sign) => sign({ key: null }),
  'unmet-dependency': (sign) => sign({ dependencies: [{ component: 0, minimumVersion: '3.0.0' }] }),
} satisfies Record<string, (sign: Sign) => Promise<Uint8Array>>;

export type Flaw = keyof typeof BAD_IMAGES;

export interface BootImages {
  readonly trusted: KeyObject;
  readonly good: Uint8Array;
  readonly bad: Uint8Array;
}

export async function makeImages(flaw: Flaw, keyType: 'ed25519' | 'p256'): Promise<BootImages> {
  const key = keyType === 'p256' ? await p256Signer() : ed25519Signer();
  const sign: Sign = (changes) =>
    signImage(randomBytes(64), {
      key,
      version: '2.0.0',
      securityCounter: DEVICE_COUNTER,
      headerSize: HEADER_SIZE,
      ...changes,
    });
  return {
    trusted: key.publicKey,
    good: await sign({ version: '1.0.0' }),
    bad: await BAD_IMAGES[flaw](sign),
  };
}

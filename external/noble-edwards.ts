// The curves of RFC 7748 and RFC 8032.
import { eddsa, type EdDSA } from '@noble/curves/abstract/edwards.js';
import { ed25519, x25519 } from '@noble/curves/ed25519.js';
import { ed448, x448 } from '@noble/curves/ed448.js';
import { sha512 } from '@noble/hashes/sha2.js';
import { shake256 } from '@noble/hashes/sha3.js';

export const montgomery = { x25519, x448 };
export const pureEddsa = { ed25519, ed448 };

/** dom2 and dom4 of RFC 8032, with the prehash flag set and no context. */
function domain(prefix: string): (data: Uint8Array) => Uint8Array<ArrayBuffer> {
  return (data) => Uint8Array.from(Buffer.concat([Buffer.from(`${prefix}\x01\x00`), data]));
}

/** noble's own Ed25519ph and Ed448ph hash the message themselves; these take the digest. */
export const prehashedEddsa: Readonly<Record<'ed25519' | 'ed448', EdDSA>> = {
  ed25519: eddsa(ed25519.Point, sha512, {
    prehash: (digest) => Uint8Array.from(digest),
    domain: domain('SigEd25519 no Ed25519 collisions'),
    adjustScalarBytes(bytes) {
      bytes[0] &= 0xf8;
      bytes[31] = (bytes[31] & 0x7f) | 0x40;
      return bytes as Uint8Array<ArrayBuffer>;
    },
  }),
  ed448: eddsa(ed448.Point, (data) => shake256(data, { dkLen: 114 }), {
    prehash: (digest) => Uint8Array.from(digest),
    domain: domain('SigEd448'),
    adjustScalarBytes(bytes) {
      bytes[0] &= 0xfc;
      bytes[55] |= 0x80;
      bytes[56] = 0;
      return bytes as Uint8Array<ArrayBuffer>;
    },
  }),
};

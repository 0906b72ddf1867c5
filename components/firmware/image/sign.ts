import { TrustwireError } from '../../common/error.js';
import { joined } from '../time-slice.js';
import { digestOf } from './digest.js';
import {
  FLAG,
  hasImageMagic,
  HEADER_BYTES,
  IMAGE_MAGIC,
  MAX_IMAGE_BYTES,
  PROTECTED_AREA_MAGIC,
  TLV,
  type Tlv,
  TLV_HEAD_BYTES,
  UNPROTECTED_AREA_MAGIC,
} from './format.js';
import { keyHashOf, type KeyInput, signatureTlvOf } from './keys.js';
import { type Signer, signerOf } from './signature.js';
import { parseVersion } from './version.js';

export const DEFAULT_HEADER_SIZE = 512;
const VENDOR_TLVS = { first: 0xa0, last: 0xfffe };

export interface SignImageOptions {
  /** A private key, or `null` for an image that has only a hash. */
  readonly key: Signer | KeyInput | null;
  /** `major.minor.patch+build`. */
  readonly version: string;
  /** A device that has accepted this image refuses every image with a lower counter. */
  readonly securityCounter?: number;
  readonly dependencies?: readonly { readonly component: number; readonly minimumVersion: string }[];
  /** TLVs of your own, with types from 0xa0 to 0xfffe. */
  readonly protectedTlvs?: readonly Tlv[];
  /** 512 by default. */
  readonly headerSize?: number;
  /** The firmware begins with `headerSize` zeros for the header to replace, as Zephyr links it. */
  readonly headerReserved?: boolean;
  /** Where the boot loader is to copy the image in RAM. */
  readonly loadAddress?: number;
  readonly bigEndian?: boolean;
}

function refuse(message: string): never {
  throw new TrustwireError('INVALID_ARGUMENT', message);
}

/** Writes the parts of an image in one byte order. */
class Encoder {
  constructor(private readonly bigEndian: boolean) {}

  uint(value: number, size: number, what: string): Buffer {
    const max = 2 ** (8 * size) - 1;
    if (!Number.isInteger(value) || value < 0 || value > max)
      refuse(`The ${what} must be from 0 to ${max}, and is ${value}.`);
    const bytes = Buffer.alloc(size);
    bytes.writeUIntLE(value, 0, size);
    return this.bigEndian ? bytes.reverse() : bytes;
  }

  version(text: string): Buffer {
    const { major, minor, patch, build } = parseVersion(text);
    return Buffer.concat([
      Buffer.of(major, minor),
      this.uint(patch, 2, 'patch number'),
      this.uint(build, 4, 'build number'),
    ]);
  }

  area(magic: number, tlvs: readonly Tlv[]): Buffer {
    if (tlvs.length === 0) return Buffer.alloc(0);
    const body = Buffer.concat(
      tlvs.flatMap(({ type, value }) => [
        type < VENDOR_TLVS.first ? Buffer.of(type, 0) : this.uint(type, 2, 'TLV type'),
        this.uint(value.length, 2, 'length of a TLV'),
        value,
      ]),
    );
    return Buffer.concat([
      this.uint(magic, 2, 'magic'),
      this.uint(TLV_HEAD_BYTES + body.length, 2, 'length of the TLVs'),
      body,
    ]);
  }
}

function protectedTlvsOf(
  { securityCounter, dependencies = [], protectedTlvs = [] }: SignImageOptions,
  encode: Encoder,
): Tlv[] {
  if (protectedTlvs.some(({ type }) => type < VENDOR_TLVS.first || type > VENDOR_TLVS.last)) {
    refuse('The type of a TLV of your own must be from 0xa0 to 0xfffe.');
  }
  const counters = securityCounter === undefined ? [] : [securityCounter];
  return [
    ...counters.map((counter) => ({ type: TLV.SEC_CNT, value: encode.uint(counter, 4, 'security counter') })),
    ...dependencies.map(({ component, minimumVersion }) => ({
      type: TLV.DEPENDENCY,
      value: Buffer.concat([
        encode.uint(component, 1, 'component number'),
        Buffer.alloc(3),
        encode.version(minimumVersion),
      ]),
    })),
    ...protectedTlvs,
  ];
}

function payloadOf(firmware: Uint8Array, reserved: number): Uint8Array {
  if (hasImageMagic(firmware))
    refuse('The firmware is an MCUboot image already; sign the file that it was made from.');
  if (firmware.length <= reserved) refuse('The firmware is empty.');
  if (firmware.length > MAX_IMAGE_BYTES)
    refuse(`The firmware is larger than the limit of ${MAX_IMAGE_BYTES} bytes.`);
  if (firmware.subarray(0, reserved).some((byte) => byte !== 0)) {
    refuse(`The firmware does not begin with ${reserved} zeros, so it has no room reserved for the header.`);
  }
  return firmware.subarray(reserved);
}

async function signatureTlvs(signer: Signer, signed: Uint8Array, digest: Uint8Array): Promise<Tlv[]> {
  const type = signatureTlvOf(signer.publicKey);
  return [
    { type: TLV.KEYHASH, value: keyHashOf(signer.publicKey) },
    { type, value: await signer.sign(type === TLV.ED25519 ? digest : signed, 'pss') },
  ];
}

/** Makes an MCUboot image of a firmware build. */
export async function signImage(firmware: Uint8Array, options: SignImageOptions): Promise<Uint8Array> {
  const {
    key,
    headerSize = DEFAULT_HEADER_SIZE,
    headerReserved,
    loadAddress = 0,
    bigEndian = false,
  } = options;
  if (key === undefined) refuse('Give a key to sign with, or null for an unsigned image.');
  if (headerSize < HEADER_BYTES) refuse(`The header size must be at least ${HEADER_BYTES}.`);
  const encode = new Encoder(bigEndian);
  const payload = payloadOf(firmware, headerReserved ? headerSize : 0);
  const protectedArea = encode.area(PROTECTED_AREA_MAGIC, protectedTlvsOf(options, encode));
  const signed = await joined([
    encode.uint(IMAGE_MAGIC, 4, 'magic'),
    encode.uint(loadAddress, 4, 'load address'),
    encode.uint(headerSize, 2, 'header size'),
    encode.uint(protectedArea.length, 2, 'length of the TLVs'),
    encode.uint(payload.length, 4, 'payload size'),
    encode.uint(loadAddress === 0 ? 0 : FLAG.RAM_LOAD, 4, 'flags'),
    encode.version(options.version),
    Buffer.alloc(4),
    Buffer.alloc(headerSize - HEADER_BYTES, headerReserved ? 0 : 0xff),
    payload,
    protectedArea,
  ]);
  const digest = await digestOf(signed);
  const signature = key === null ? [] : await signatureTlvs(signerOf(key), signed, digest);
  return joined([
    signed,
    encode.area(UNPROTECTED_AREA_MAGIC, [{ type: TLV.SHA256, value: digest }, ...signature]),
  ]);
}

// The MCUboot image: a header, the payload, protected TLVs (which are signed with both), and other TLVs.
import { asBuffer } from '../../common/bytes.js';
import { TrustwireError } from '../../common/error.js';
import type { ImageVersion } from './version.js';

export const IMAGE_MAGIC = 0x96f3b83d;
export const PROTECTED_AREA_MAGIC = 0x6908;
export const UNPROTECTED_AREA_MAGIC = 0x6907;
export const HEADER_BYTES = 32;
/** The size of an area's magic and length, and of a TLV's type and length. */
export const TLV_HEAD_BYTES = 4;
export const MAX_IMAGE_BYTES = 256 * 1024 * 1024;

export const FLAG = { ENCRYPTED_AES128: 0x04, ENCRYPTED_AES256: 0x08, RAM_LOAD: 0x20 } as const;

export const TLV = {
  KEYHASH: 0x01,
  PUBKEY: 0x02,
  SHA256: 0x10,
  SHA384: 0x11,
  SHA512: 0x12,
  RSA2048_PSS: 0x20,
  ECDSA_SIG: 0x22,
  RSA3072_PSS: 0x23,
  ED25519: 0x24,
  SIG_PURE: 0x25,
  DEPENDENCY: 0x40,
  SEC_CNT: 0x50,
  BOOT_RECORD: 0x60,
} as const;

export const SIGNATURE_TLVS: readonly number[] = [
  TLV.RSA2048_PSS,
  TLV.ECDSA_SIG,
  TLV.RSA3072_PSS,
  TLV.ED25519,
];

export interface Tlv {
  readonly type: number;
  readonly value: Uint8Array;
}

export interface Dependency {
  /** The number of the component that is needed. */
  readonly component: number;
  readonly minimumVersion: ImageVersion;
}

export interface ImageHeader {
  readonly bigEndian: boolean;
  readonly loadAddress: number;
  readonly headerSize: number;
  readonly payloadSize: number;
  readonly flags: number;
  readonly version: ImageVersion;
  /** The header, the payload and the protected TLVs. */
  readonly signedSize: number;
}

export interface Image extends ImageHeader {
  /** Without any padding or slot trailer after the last TLV. */
  readonly size: number;
  /** 0 where the image has none. */
  readonly securityCounter: number;
  readonly dependencies: readonly Dependency[];
  readonly protectedTlvs: readonly Tlv[];
  readonly unprotectedTlvs: readonly Tlv[];
}

function invalid(problem: string): TrustwireError {
  return new TrustwireError('INVALID_ARGUMENT', `The image is damaged: ${problem}.`);
}

function uintAt(bytes: Uint8Array, offset: number, size: number, bigEndian: boolean): number {
  return bigEndian ? asBuffer(bytes).readUIntBE(offset, size) : asBuffer(bytes).readUIntLE(offset, size);
}

function versionAt(bytes: Uint8Array, offset: number, bigEndian: boolean): ImageVersion {
  const patch = uintAt(bytes, offset + 2, 2, bigEndian);
  return {
    major: bytes[offset],
    minor: bytes[offset + 1],
    patch,
    build: uintAt(bytes, offset + 4, 4, bigEndian),
  };
}

export function hasImageMagic(bytes: Uint8Array): boolean {
  return (
    bytes.length >= 4 && [false, true].some((bigEndian) => uintAt(bytes, 0, 4, bigEndian) === IMAGE_MAGIC)
  );
}

export function parseHeader(bytes: Uint8Array): ImageHeader {
  if (!hasImageMagic(bytes)) {
    throw new TrustwireError(
      'INVALID_ARGUMENT',
      'This is not an MCUboot image; make one with "trustwire image sign".',
    );
  }
  if (bytes.length < HEADER_BYTES) throw invalid('it ends inside its header');
  const bigEndian = uintAt(bytes, 0, 4, true) === IMAGE_MAGIC;
  const headerSize = uintAt(bytes, 8, 2, bigEndian);
  const payloadSize = uintAt(bytes, 12, 4, bigEndian);
  if (headerSize < HEADER_BYTES) throw invalid(`its header claims to be only ${headerSize} bytes`);
  return {
    bigEndian,
    loadAddress: uintAt(bytes, 4, 4, bigEndian),
    headerSize,
    payloadSize,
    flags: uintAt(bytes, 16, 4, bigEndian),
    version: versionAt(bytes, 20, bigEndian),
    signedSize: headerSize + payloadSize + uintAt(bytes, 10, 2, bigEndian),
  };
}

function parseArea(
  bytes: Uint8Array,
  start: number,
  magic: number,
  bigEndian: boolean,
): { tlvs: Tlv[]; end: number } {
  const needs = (size: number): void => {
    if (size > bytes.length)
      throw invalid(`it needs at least ${size} bytes, and there are only ${bytes.length}`);
  };
  needs(start + TLV_HEAD_BYTES);
  const end = start + uintAt(bytes, start + 2, 2, bigEndian);
  if (uintAt(bytes, start, 2, bigEndian) !== magic || end < start + TLV_HEAD_BYTES) {
    throw invalid(`no TLV area begins at offset ${start}, where its header says`);
  }
  needs(end);
  const tlvs: Tlv[] = [];
  for (let at = start + TLV_HEAD_BYTES; at < end;) {
    const valueStart = at + TLV_HEAD_BYTES;
    const next = valueStart > end ? Infinity : valueStart + uintAt(bytes, at + 2, 2, bigEndian);
    if (next > end) throw invalid(`the TLV at offset ${at} runs past its area`);
    // imgtool writes a standard type as one byte and a zero, in either byte order.
    const type = bytes[at + 1] === 0 ? bytes[at] : uintAt(bytes, at, 2, bigEndian);
    tlvs.push({ type, value: bytes.subarray(valueStart, next) });
    at = next;
  }
  return { tlvs, end };
}

function valuesOf(tlvs: readonly Tlv[], type: number, size: number): Uint8Array[] {
  const values = tlvs.filter((tlv) => tlv.type === type).map((tlv) => tlv.value);
  if (values.some((value) => value.length !== size))
    throw invalid(`its TLV 0x${type.toString(16)} is not ${size} bytes`);
  return values;
}

/** Reads an image's structure and checks nothing else. The values of its TLVs are views of `bytes`. */
export function parseImage(bytes: Uint8Array): Image {
  const header = parseHeader(bytes);
  const { bigEndian, signedSize } = header;
  const payloadEnd = header.headerSize + header.payloadSize;
  const signed =
    signedSize > payloadEnd
      ? parseArea(bytes, payloadEnd, PROTECTED_AREA_MAGIC, bigEndian)
      : { tlvs: [], end: payloadEnd };
  if (signed.end !== signedSize) throw invalid('its protected TLVs are not as long as its header says');
  const unsigned = parseArea(bytes, signedSize, UNPROTECTED_AREA_MAGIC, bigEndian);
  // A counter or a dependency counts only where it is signed.
  const [counter] = valuesOf(signed.tlvs, TLV.SEC_CNT, 4);
  return {
    ...header,
    size: unsigned.end,
    securityCounter: counter ? uintAt(counter, 0, 4, bigEndian) : 0,
    dependencies: valuesOf(signed.tlvs, TLV.DEPENDENCY, 12).map((value) => ({
      component: value[0],
      minimumVersion: versionAt(value, 4, bigEndian),
    })),
    protectedTlvs: signed.tlvs,
    unprotectedTlvs: unsigned.tlvs,
  };
}

// The format of `trustwire encrypt`, which docs/crypto.md lays out. The service seals a random key for each
// file, and the chunks are encrypted under that key as in STREAM (Hoang, Reyhanitabar, Rogaway and Vizár, 2015).
import { createCipheriv, createDecipheriv, createSecretKey, hkdfSync, type KeyObject } from 'node:crypto';
import { codeOf, TrustwireError } from '../../../common/error.js';
import { ALG, isAead, isWildcard, ivLength, withoutHash } from '../backend/psa/algorithm.js';
import { algorithmName } from '../backend/psa/names.js';
import { usualAlgorithm } from '../key-store/policy.js';
import { ChunkReader, type Chunks } from './chunk-reader.js';
import type { Crypto } from './crypto.js';

const MAGIC = 'TWEF';
const VERSION = 1;
const FIXED_HEADER = 16;
const FILE_KEY_LENGTH = 32;
const CHUNK = 0x10000;
const TAG = 16;

const isOaep = (algorithm: number): boolean => withoutHash(algorithm) === ALG.RSA_OAEP;
const canSeal = (algorithm: number): boolean =>
  (isAead(algorithm) || isOaep(algorithm)) && !isWildcard(algorithm);

function damaged(): TrustwireError {
  return new TrustwireError('INVALID_SIGNATURE', 'The encrypted data has been changed or cut short.');
}

/** The whole header goes into the key, so a change to any of it fails the first chunk. */
function chunkKey(fileKey: Uint8Array, header: Uint8Array): KeyObject {
  const bytes = Buffer.from(hkdfSync('sha256', fileKey, header, 'trustwire encrypted file', 32));
  const key = createSecretKey(bytes);
  for (const secret of [fileKey, bytes]) secret.fill(0);
  return key;
}

function chunkNonce(index: number, isLast: boolean): Buffer {
  const nonce = Buffer.alloc(12);
  nonce.writeBigUInt64BE(BigInt(index), 3);
  nonce[11] = Number(isLast);
  return nonce;
}

async function makeHeader(crypto: Crypto, key: number, fileKey: Uint8Array): Promise<Buffer> {
  const info = await crypto.keyInfo(key);
  const algorithm = usualAlgorithm(info.algorithm);
  if (!canSeal(algorithm)) {
    const message = `Key ${key} is for ${algorithmName(algorithm)}; use a key for an AEAD such as gcm, or for rsa-oaep.`;
    throw new TrustwireError('NOT_PERMITTED', message);
  }
  const nonce = await crypto.random(isOaep(algorithm) ? 0 : ivLength(algorithm, info.type.type));
  const sealed = await (isOaep(algorithm)
    ? crypto.asymmetricEncrypt(key, fileKey, { algorithm, label: MAGIC })
    : crypto.aeadEncrypt(key, nonce, fileKey, { algorithm, additionalData: MAGIC }));
  const fixed = Buffer.alloc(FIXED_HEADER);
  fixed.write(MAGIC);
  fixed.writeUInt32LE(VERSION, 4);
  fixed.writeUInt32LE(algorithm, 8);
  fixed.writeUInt16LE(nonce.length, 12);
  fixed.writeUInt16LE(sealed.length, 14);
  return Buffer.concat([fixed, nonce, sealed]);
}

async function* encryptChunks(secret: KeyObject, header: Buffer, reader: ChunkReader): Chunks {
  for (let index = 0, isLast = false; !isLast; index++) {
    const chunk = await reader.read(CHUNK);
    // Input that cannot be read at all leaves no output.
    if (index === 0) yield header;
    isLast = chunk.length < CHUNK;
    const cipher = createCipheriv('aes-256-gcm', secret, chunkNonce(index, isLast));
    yield Buffer.concat([cipher.update(chunk), cipher.final(), cipher.getAuthTag()]);
  }
}

/** The service is needed only until this resolves. */
export async function encryptFile(crypto: Crypto, key: number, plaintext: Chunks): Promise<Chunks> {
  const fileKey = await crypto.random(FILE_KEY_LENGTH);
  const header = await makeHeader(crypto, key, fileKey);
  return encryptChunks(chunkKey(fileKey, header), header, new ChunkReader(plaintext));
}

export interface EncryptedFile {
  readonly fixed: Buffer;
  readonly algorithm: number;
  readonly nonce: Buffer;
  readonly sealed: Buffer;
  /** All that follows the header. */
  readonly body: Chunks;
}

export async function readHeader(input: Chunks): Promise<EncryptedFile> {
  const reader = new ChunkReader(input);
  const fixed = await reader.read(FIXED_HEADER);
  if (fixed.toString('latin1', 0, MAGIC.length) !== MAGIC) {
    throw new TrustwireError('INVALID_ARGUMENT', 'The input was not made by "trustwire encrypt".');
  }
  if (fixed.length < FIXED_HEADER) throw damaged();
  if (fixed.readUInt32LE(4) !== VERSION) {
    throw new TrustwireError(
      'NOT_SUPPORTED',
      'The input is in a later format; upgrade Trustwire to decrypt it.',
    );
  }
  const algorithm = fixed.readUInt32LE(8);
  const nonce = await reader.read(fixed.readUInt16LE(12));
  const sealed = await reader.read(fixed.readUInt16LE(14));
  if (!canSeal(algorithm) || sealed.length < fixed.readUInt16LE(14)) throw damaged();
  return { fixed, algorithm, nonce, sealed, body: reader.rest() };
}

/** Has the service open the file's key, and gives the key of its chunks. */
export async function unlock(crypto: Crypto, key: number, file: EncryptedFile): Promise<KeyObject> {
  const { fixed, algorithm, nonce, sealed } = file;
  try {
    const fileKey = await (isOaep(algorithm)
      ? crypto.asymmetricDecrypt(key, sealed, { algorithm, label: MAGIC })
      : crypto.aeadDecrypt(key, nonce, sealed, { algorithm, additionalData: MAGIC }));
    return chunkKey(fileKey, Buffer.concat([fixed, nonce, sealed]));
  } catch (error) {
    if (codeOf(error) !== 'INVALID_SIGNATURE' && codeOf(error) !== 'INVALID_PADDING') throw error;
    const message = `Key ${key} does not open this data: another key encrypted it, or it has been changed.`;
    throw new TrustwireError('INVALID_SIGNATURE', message);
  }
}

/** Each chunk is authentic when it is yielded, but only the end shows that none is missing. */
export async function* decryptChunks(secret: KeyObject, body: Chunks): Chunks {
  const reader = new ChunkReader(body);
  for (let index = 0, isLast = false; !isLast; index++) {
    const chunk = await reader.read(CHUNK + TAG);
    isLast = chunk.length < CHUNK + TAG;
    yield openChunk(secret, chunkNonce(index, isLast), chunk);
  }
}

function openChunk(secret: KeyObject, nonce: Buffer, chunk: Buffer): Buffer {
  if (chunk.length < TAG) throw damaged();
  const decipher = createDecipheriv('aes-256-gcm', secret, nonce, { authTagLength: TAG });
  decipher.setAuthTag(chunk.subarray(-TAG));
  const plaintext = decipher.update(chunk.subarray(0, -TAG));
  try {
    decipher.final();
  } catch {
    throw damaged();
  }
  return plaintext;
}

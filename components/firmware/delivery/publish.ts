import { mkdir, readdir, rm, stat } from 'node:fs/promises';
import path from 'node:path';
import { writeFileAtomic } from '../../common/atomic-file.js';
import { equalBytes } from '../../common/bytes.js';
import { fileError, messageOf, TrustwireError } from '../../common/error.js';
import { readFileUpTo } from '../../common/text-file.js';
import { signDetached } from '../image/detached.js';
import { MAX_IMAGE_BYTES } from '../image/format.js';
import type { KeyInput } from '../image/keys.js';
import { type Signer, signerOf } from '../image/signature.js';
import { checkIntegrity, isSigned, verifyImage } from '../image/verify.js';
import { formatVersion } from '../image/version.js';
import { createPatch } from '../patch/create.js';
import {
  checksumOf,
  deltaFileName,
  formatVersionFile,
  isDeltaFileOf,
  NAME_PATTERN,
  NAME_RULE,
  versionNumberOf,
} from './release-files.js';

export interface PublishOptions {
  /** The component's name on the device. */
  readonly name: string;
  /** The key that signed the image, which then signs NAME.sig too. */
  readonly key?: Signer | KeyInput;
  readonly allowUnsigned?: boolean;
  /** Images to make deltas from, beside those published here before. */
  readonly from?: readonly Uint8Array[];
  /** How many of the latest earlier releases get a delta; 5 by default. */
  readonly deltas?: number;
  /** Called while the delta from version `from` is made. */
  readonly onProgress?: (from: string, done: number, total: number) => void;
}

export interface PublishedDelta {
  readonly file: string;
  readonly from: string;
  readonly size: number;
}

export interface Published {
  readonly version: string;
  readonly size: number;
  /** NAME.bin, NAME.sig where there is one, and NAME.txt. */
  readonly files: readonly string[];
  readonly deltas: readonly PublishedDelta[];
}

export const DEFAULT_DELTAS = 5;
const HISTORY = 'history';

/** The files of earlier releases, latest first. */
async function historyOf(folder: string, name: string): Promise<string[]> {
  const names = await readdir(folder);
  const own = names.filter(
    (file) => file.startsWith(name) && /^-\d+\.\d+\.\d+\+\d+\.bin$/.test(file.slice(name.length)),
  );
  const dated = await Promise.all(
    own.map(async (file) => ({
      file: path.join(folder, file),
      time: (await stat(path.join(folder, file))).mtimeMs,
    })),
  );
  return dated.sort((a, b) => b.time - a.time).map(({ file }) => file);
}

async function readRelease(file: string): Promise<{ bytes: Uint8Array; digest: Uint8Array }> {
  const bytes = await readFileUpTo(file, MAX_IMAGE_BYTES);
  try {
    return { bytes, digest: (await checkIntegrity(bytes)).digest };
  } catch (error) {
    throw new TrustwireError(
      'DATA_CORRUPT',
      `The earlier release ${file} is unusable; remove it. ${messageOf(error)}`,
    );
  }
}

/** The base is the signed part alone, so a delta fits however often that firmware was signed. */
async function writeDelta(
  folder: string,
  base: Uint8Array,
  image: Uint8Array,
  options: PublishOptions,
): Promise<PublishedDelta | undefined> {
  const [earlier, later] = [await checkIntegrity(base), await checkIntegrity(image)];
  if (equalBytes(earlier.digest, later.digest)) return undefined;
  const from = formatVersion(earlier.version);
  const patch = await createPatch(base.subarray(0, earlier.signedSize), image, {
    onProgress: (done, total) => options.onProgress?.(from, done, total),
  });
  if (patch.length >= image.length) return undefined;
  const file = deltaFileName(options.name, earlier.digest, versionNumberOf(later.version));
  await writeFileAtomic(path.join(folder, file), patch);
  return { file, from, size: patch.length };
}

async function writeRelease(folder: string, bytes: Uint8Array, options: PublishOptions): Promise<Published> {
  const { name, key, allowUnsigned, from = [], deltas: deltaCount = DEFAULT_DELTAS } = options;
  const signer = key === undefined ? undefined : signerOf(key);
  const image = await (signer
    ? verifyImage(bytes, { keys: [signer.publicKey], allowUnsigned })
    : checkIntegrity(bytes));
  if (!isSigned(image) && !allowUnsigned) {
    throw new TrustwireError(
      'INVALID_SIGNATURE',
      'The image is not signed; sign it, or allow an unsigned update explicitly.',
    );
  }
  const signature = signer && (await signDetached(bytes, signer));
  for (const base of from) await checkIntegrity(base);

  const version = formatVersion(image.version);
  const kept = path.join(folder, HISTORY, `${name}-${version}.bin`);
  await mkdir(path.dirname(kept), { recursive: true });
  const history = await historyOf(path.dirname(kept), name);
  if (history.includes(kept) && !equalBytes((await readRelease(kept)).digest, image.digest)) {
    throw new TrustwireError(
      'ALREADY_EXISTS',
      `Another ${name} ${version} was published here, and devices that run it would not update; raise the version.`,
    );
  }
  const deltas = new Map<string, PublishedDelta>();
  for (const base of [...from, ...history.filter((file) => file !== kept).slice(0, deltaCount)]) {
    const delta = await writeDelta(
      folder,
      typeof base === 'string' ? (await readRelease(base)).bytes : base,
      bytes,
      options,
    );
    if (delta) deltas.set(delta.file, delta);
  }

  const [bin, sig, txt] = ['bin', 'sig', 'txt'].map((extension) => `${name}.${extension}`);
  await writeFileAtomic(kept, bytes);
  await writeFileAtomic(path.join(folder, bin), bytes);
  await (signature
    ? writeFileAtomic(path.join(folder, sig), signature)
    : rm(path.join(folder, sig), { force: true }));
  // Last, because it is what makes devices come for the rest.
  const stated = {
    version: versionNumberOf(image.version),
    checksum: await checksumOf(bytes),
    size: bytes.length,
  };
  await writeFileAtomic(path.join(folder, txt), formatVersionFile(stated));
  for (const file of await readdir(folder)) {
    if (isDeltaFileOf(name, file) && !deltas.has(file)) await rm(path.join(folder, file), { force: true });
  }
  return {
    version,
    size: bytes.length,
    files: signature ? [bin, sig, txt] : [bin, txt],
    deltas: [...deltas.values()],
  };
}

/** Makes an MCUboot image the current release in `folder`, which any static web server can serve. */
export async function publishUpdate(
  folder: string,
  image: Uint8Array,
  options: PublishOptions,
): Promise<Published> {
  if (!NAME_PATTERN.test(options.name ?? '')) {
    throw new TrustwireError(
      'INVALID_ARGUMENT',
      `${JSON.stringify(options.name)} cannot name an update: ${NAME_RULE}.`,
    );
  }
  try {
    return await writeRelease(folder, image, options);
  } catch (error) {
    throw fileError(`publish to ${folder}`, error);
  }
}

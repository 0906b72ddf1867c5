import { codeOf, messageOf, TrustwireError } from '../../common/error.js';
import { decodeText } from '../../common/text-file.js';
import type {
  FirmwareComponentInfo,
  FirmwareUpdate,
} from '../../service/firmware-update/client/firmware-update.js';
import { checkSecurityCounter } from '../boot/verify-bank.js';
import { verifyDetached } from '../image/detached.js';
import { type VerifiedImage, verifyImage, type VerifyImageOptions } from '../image/verify.js';
import { applyPatch } from '../patch/apply.js';
import { joined } from '../time-slice.js';
import { download, shown, type Transfer, type Wanted, WebPageFailure } from './download.js';
import { DownloadFolder, PartialDownload } from './partial-download.js';
import {
  checksumOf,
  deltaFileName,
  formatVersionFile,
  parseVersionFile,
  type VersionFile,
} from './release-files.js';
import { PullFailure } from './result.js';

export interface PullProgress {
  readonly step: 'download' | 'install';
  /** The file that is being fetched, or the components that are being written. */
  readonly name: string;
  readonly done: number;
  readonly total?: number;
}

/** What every release of one pull shares. */
export interface Source {
  readonly folder: URL;
  readonly transfer: Transfer;
  readonly trust: VerifyImageOptions;
  readonly device: FirmwareUpdate;
  readonly prefersDelta: boolean;
  readonly downloadDirectory?: string;
  readonly onProgress?: (progress: PullProgress) => void;
}

interface Verified {
  readonly bytes: Uint8Array;
  readonly image: VerifiedImage;
}

export interface Fetched extends Verified {
  readonly via: 'delta' | 'full';
  readonly deltaProblem?: string;
}

const MAX_SMALL_FILE_BYTES = 4096;
const BASE_READ_BYTES = 256 * 1024;

function urlOf({ folder }: Source, file: string): URL {
  // The query stays, since it may be what grants access to the folder.
  return new URL(file + folder.search, folder);
}

function refusal(what: string, problem: string): PullFailure {
  return new PullFailure('SWUP_INTEGRITY_FAILED', `Refused ${what}: ${problem}`);
}

function asClause(error: unknown): string {
  return messageOf(error).replace(/^./, (first) => first.toLowerCase());
}

/** Object stores answer 403, and many sites a page, for a file that is not there. */
function isAbsent(error: unknown): boolean {
  return (
    error instanceof WebPageFailure ||
    (error instanceof PullFailure && [403, 404, 410].includes(error.httpStatus ?? 0))
  );
}

/** What a server offers for one component. */
export class Release {
  /** Bytes of deltas and images that came over the network. */
  downloaded = 0;
  readonly #downloads: DownloadFolder;

  private constructor(
    private readonly source: Source,
    private readonly name: string,
    readonly component: FirmwareComponentInfo,
    readonly stated: VersionFile,
  ) {
    this.#downloads = new DownloadFolder(
      source.downloadDirectory,
      shown(urlOf(source, name)),
      formatVersionFile(stated),
    );
  }

  static async find(source: Source, name: string, component: FirmwareComponentInfo): Promise<Release> {
    const url = urlOf(source, `${name}.txt`);
    const wanted: Wanted = {
      url,
      maxSize: MAX_SMALL_FILE_BYTES,
      unreachable: 'SWUP_HTTP_VER',
      wrong: 'SWUP_HTTP_VER',
    };
    const bytes = await download(wanted, new PartialDownload(), source.transfer);
    let stated: VersionFile | undefined;
    try {
      stated = parseVersionFile(decodeText(bytes, shown(url)));
    } catch {
      // Bytes that are no text get the same answer as the wrong text.
    }
    if (!stated)
      throw new PullFailure(
        'SWUP_HTTP_VER',
        `${shown(url)} does not hold three numbers, as version,checksum,size.`,
      );
    return new Release(source, name, component, stated);
  }

  /** Gives an image that has passed every check, by way of a delta where that works. */
  async fetch(): Promise<Fetched> {
    const signature = await this.#fetchSignature();
    let deltaProblem: string | undefined;
    try {
      const fetched = await this.#fetchDelta(signature);
      if (fetched) return fetched;
    } catch (error) {
      this.source.transfer.signal?.throwIfAborted();
      if (!isAbsent(error)) deltaProblem = messageOf(error);
    }
    try {
      return { ...(await this.#fetchFull(signature)), via: 'full', deltaProblem };
    } catch (error) {
      if (!(error instanceof PullFailure) || deltaProblem === undefined) throw error;
      throw new PullFailure(
        error.result,
        `${error.message} The delta failed before it: ${deltaProblem}`,
        error.httpStatus,
      );
    }
  }

  forget(): Promise<void> {
    return this.#downloads.clear();
  }

  #wanted(file: string, maxSize: number): Wanted {
    return {
      url: urlOf(this.source, file),
      maxSize,
      unreachable: 'SWUP_HTTP_BIN',
      wrong: 'SWUP_INTEGRITY_FAILED',
    };
  }

  async #fetchSignature(): Promise<Uint8Array | undefined> {
    try {
      return await download(
        this.#wanted(`${this.name}.sig`, MAX_SMALL_FILE_BYTES),
        new PartialDownload(),
        this.source.transfer,
      );
    } catch (error) {
      // The signature inside the image is the one that the device relies on.
      if (isAbsent(error)) return undefined;
      throw error;
    }
  }

  #fetchFull(signature: Uint8Array | undefined): Promise<Verified> {
    const file = `${this.name}.bin`;
    return this.#fetchFile(file, async (bytes) => {
      const mismatch = await this.#mismatch(bytes);
      if (mismatch) throw refusal(file, `it ${mismatch}.`);
      return this.#verify(file, bytes, signature);
    });
  }

  async #fetchDelta(signature: Uint8Array | undefined): Promise<Fetched | undefined> {
    const { device, prefersDelta, transfer } = this.source;
    const { number, image: running } = this.component;
    if (!prefersDelta || !running) return undefined;
    const file = deltaFileName(this.name, running.digest, this.stated.version);
    const base = {
      size: running.signedSize,
      read: (offset: number, length: number) =>
        device.readImage(number, offset, length, { signal: transfer.signal }),
    };
    const rebuilt = await this.#fetchFile(file, async (patch) => {
      const pieces: Uint8Array[] = [];
      try {
        for await (const piece of applyPatch(base, patch, {
          maxSize: this.stated.size,
          bufferSize: BASE_READ_BYTES,
        }))
          pieces.push(piece);
      } catch (error) {
        const isPatchAtFault = ['DATA_INVALID', 'INSUFFICIENT_STORAGE'].includes(codeOf(error) ?? '');
        throw isPatchAtFault ? refusal(file, asClause(error)) : error;
      }
      const bytes = await joined(pieces);
      const mismatch = await this.#mismatch(bytes);
      if (mismatch)
        throw refusal(file, `it is damaged or was made for another base, since what it builds ${mismatch}.`);
      return this.#verify(`the image built by ${file}`, bytes, signature);
    });
    return { ...rebuilt, via: 'delta' };
  }

  /** Fetches a file and gives it to `use`. When a resumed file is refused, the whole is fetched once more. */
  async #fetchFile<T>(file: string, use: (bytes: Buffer) => Promise<T>): Promise<T> {
    const { size } = this.stated;
    const partial = await this.#downloads.open(file, size);
    const isResumed = partial.length > 0;
    const onData = (length: number, total: number | undefined): void => {
      this.downloaded += length;
      this.source.onProgress?.({ step: 'download', name: file, done: partial.length, total });
    };
    const isWhole = isResumed && partial.length === size;
    const bytes = isWhole
      ? await partial.bytes()
      : await download({ ...this.#wanted(file, size), onData }, partial, this.source.transfer);
    try {
      return await use(bytes);
    } catch (error) {
      await partial.discard();
      if (isResumed) return this.#fetchFile(file, use);
      throw error;
    }
  }

  /** How `bytes` differ from what NAME.txt says, if they do. */
  async #mismatch(bytes: Uint8Array): Promise<string | undefined> {
    const { size, checksum } = this.stated;
    if (bytes.length !== size) return `has ${bytes.length} bytes, and ${this.name}.txt says ${size}`;
    const sum = await checksumOf(bytes);
    return sum === checksum ? undefined : `has the checksum ${sum}, and ${this.name}.txt says ${checksum}`;
  }

  async #verify(what: string, bytes: Uint8Array, signature: Uint8Array | undefined): Promise<Verified> {
    try {
      const image = await verifyImage(bytes, this.source.trust);
      if (signature) await verifyDetached(bytes, signature, this.source.trust.keys);
      checkSecurityCounter(image, this.component.lowestSecurityCounter);
      return { bytes, image };
    } catch (error) {
      throw error instanceof TrustwireError ? refusal(what, asClause(error)) : error;
    }
  }
}

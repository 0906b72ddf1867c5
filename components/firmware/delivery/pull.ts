import { equalBytes } from '../../common/bytes.js';
import { TrustwireError } from '../../common/error.js';
import {
  checkCanUpdate,
  checkFits,
  findComponent,
  type FirmwareComponentId,
  type FirmwareComponentInfo,
  type FirmwareStatus,
  type FirmwareUpdate,
} from '../../service/firmware-update/client/firmware-update.js';
import { formatVersion, parseVersion } from '../image/version.js';
import { NAME_PATTERN, NAME_RULE, versionNumberOf } from './release-files.js';
import { type Fetched, type PullProgress, Release, type Source } from './release.js';
import { PULL_CODES, PullFailure, type PullResultName } from './result.js';

export interface PullOptions {
  /** Updates this component alone. By default, every component that the server has files for. */
  readonly component?: FirmwareComponentId;
  /** The NAME of its files, where that is not the component's own name. */
  readonly name?: string;
  /** `now`, the default, boots the new firmware for its trial. */
  readonly reboot?: 'now' | 'later';
  /** Takes an image that has no signature, if the device's manifest allows that too. */
  readonly allowUnsigned?: boolean;
  /** False fetches the full image even where there is a delta. */
  readonly delta?: boolean;
  /** Keeps an unfinished download here, for a later run to resume. */
  readonly downloadDirectory?: string;
  /** Milliseconds of silence after which a connection is given up; 30000 by default. */
  readonly timeout?: number;
  /** How often in a row a failed connection is tried again; 3 by default. */
  readonly retries?: number;
  readonly signal?: AbortSignal;
  readonly onProgress?: (progress: PullProgress) => void;
}

export interface PulledImage {
  readonly component: string;
  /** The version that ran before, if any. */
  readonly from?: string;
  readonly to: string;
  readonly via: 'delta' | 'full';
  readonly size: number;
  /** Bytes of deltas and images fetched in this run. */
  readonly downloaded: number;
  /** Why a delta that the server has was not used. */
  readonly deltaProblem?: string;
}

export interface PullResult {
  readonly code: number;
  readonly result: PullResultName;
  /** True for SWUP_OK and SWUP_SAME_VER. */
  readonly ok: boolean;
  readonly message: string;
  /** The HTTP status, where that is what went wrong. */
  readonly httpStatus?: number;
  readonly installed: readonly PulledImage[];
}

export const DEFAULT_TIMEOUT = 30_000;
export const DEFAULT_RETRIES = 3;

const DEVICE_RESULTS: Partial<Record<string, PullResultName>> = {
  BAD_STATE: 'SWUP_OLD_STUCK',
  DEPENDENCY_NEEDED: 'SWUP_VER_STUCK',
  INSUFFICIENT_STORAGE: 'SWUP_NO_SPACE',
  INVALID_SIGNATURE: 'SWUP_INTEGRITY_FAILED',
  INVALID_ARGUMENT: 'SWUP_INTEGRITY_FAILED',
};

function resultOf(result: PullResultName, message: string, more: Partial<PullResult> = {}): PullResult {
  const code = PULL_CODES[result];
  return { code, result, ok: code <= PULL_CODES.SWUP_SAME_VER, message, installed: [], ...more };
}

/** The address of a folder, or of the NAME.txt or NAME.bin in it. */
export function parseAddress(address: string | URL): { folder: URL; name?: string } {
  const folder = URL.canParse(String(address)) ? new URL(address) : undefined;
  if (!folder || !['http:', 'https:'].includes(folder.protocol)) {
    throw new TrustwireError(
      'INVALID_ARGUMENT',
      'The address of an update must be a URL that begins with http:// or https://.',
    );
  }
  const [, path, name] = /^(.*\/)([^/]+)\.(?:txt|bin)$/.exec(folder.pathname) ?? [];
  folder.pathname = path ?? folder.pathname.replace(/\/?$/, '/');
  return { folder, name };
}

function wantedFiles(
  status: FirmwareStatus,
  id: FirmwareComponentId | undefined,
  name: string | undefined,
): [string, FirmwareComponentInfo][] {
  const { components } = status;
  if (name !== undefined && !NAME_PATTERN.test(name)) {
    throw new TrustwireError(
      'INVALID_ARGUMENT',
      `${JSON.stringify(name)} cannot name an update: ${NAME_RULE}.`,
    );
  }
  const only = id ?? (components.length === 1 ? 0 : name);
  if (only === undefined) return components.map((component) => [component.name, component]);
  const component = findComponent(status, only);
  return [[name ?? component.name, component]];
}

/** A folder need not have every component, but it must have one. */
async function findReleases(source: Source, wanted: [string, FirmwareComponentInfo][]): Promise<Release[]> {
  const releases: Release[] = [];
  const missing: PullFailure[] = [];
  for (const [name, component] of wanted) {
    try {
      releases.push(await Release.find(source, name, component));
    } catch (error) {
      if (!(error instanceof PullFailure) || error.result !== 'SWUP_NO_FILE') throw error;
      missing.push(error);
    }
  }
  if (releases.length === 0) throw missing[0];
  return releases;
}

async function fetchChanged(releases: Release[], status: FirmwareStatus): Promise<[Release, Fetched][]> {
  const differing = releases.filter(
    ({ component: { image }, stated }) =>
      !image || versionNumberOf(parseVersion(image.version)) !== stated.version,
  );
  if (differing.length > 0) checkCanUpdate(status);
  for (const { component, stated } of differing) checkFits(component, stated.size);
  const changed: [Release, Fetched][] = [];
  for (const release of differing) {
    const fetched = await release.fetch();
    const running = release.component.image;
    // A hand-written NAME.txt may number its versions in any way, so the image has the last word.
    if (running && equalBytes(running.digest, fetched.image.digest)) await release.forget();
    else changed.push([release, fetched]);
  }
  return changed;
}

async function install(
  source: Source,
  changed: [Release, Fetched][],
  rebootsNow: boolean,
): Promise<PullResult> {
  const { device, transfer, onProgress } = source;
  const name = changed.map(([{ component }]) => component.name).join(', ');
  await device.update(
    Object.fromEntries(changed.map(([{ component }, { bytes }]) => [component.number, bytes])),
    {
      signal: transfer.signal,
      onProgress: (done, total) => onProgress?.({ step: 'install', name, done, total }),
    },
  );
  for (const [release] of changed) await release.forget();
  const installed = changed.map(([{ component, downloaded }, { bytes, image, via, deltaProblem }]) => ({
    component: component.name,
    from: component.image?.version,
    to: formatVersion(image.version),
    via,
    size: bytes.length,
    downloaded,
    deltaProblem,
  }));
  if (!rebootsNow)
    return resultOf('SWUP_OK', 'The update is installed, and will run after a reboot.', { installed });
  const { components, bootProblems } = await device.reboot({ signal: transfer.signal });
  if (changed.some(([{ component }]) => components[component.number].state !== 'trial')) {
    return resultOf(
      'SWUP_VER_STUCK',
      `The boot loader did not start the update. ${bootProblems.join(' ')}`.trim(),
    );
  }
  return resultOf('SWUP_OK', 'The update is running on trial; accept it, or the device will go back.', {
    installed,
  });
}

/**
 * Updates a device from a published folder. Nothing is written to it until every image is verified.
 * A failed update is a result, not an error; this rejects for wrong arguments, an abort or a missing service.
 */
export async function pullUpdate(
  device: FirmwareUpdate,
  url: string | URL,
  options: PullOptions = {},
): Promise<PullResult> {
  const {
    timeout = DEFAULT_TIMEOUT,
    retries = DEFAULT_RETRIES,
    signal,
    downloadDirectory,
    onProgress,
  } = options;
  const { folder, name } = parseAddress(url);
  const status = await device.status({ signal });
  const wanted = wantedFiles(status, options.component, options.name ?? name);
  const trust = { keys: status.keys, allowUnsigned: options.allowUnsigned && status.allowsUnsigned };
  const transfer = { timeout, retries, signal };
  const source = {
    folder,
    transfer,
    trust,
    device,
    prefersDelta: options.delta ?? true,
    downloadDirectory,
    onProgress,
  };
  try {
    const changed = await fetchChanged(await findReleases(source, wanted), status);
    if (changed.length === 0)
      return resultOf('SWUP_SAME_VER', 'The device already runs the version that the server has.');
    return await install(source, changed, options.reboot !== 'later');
  } catch (error) {
    signal?.throwIfAborted();
    if (error instanceof PullFailure)
      return resultOf(error.result, error.message, { httpStatus: error.httpStatus });
    if (error instanceof TrustwireError)
      return resultOf(DEVICE_RESULTS[error.code] ?? 'SWUP_VWRITE_FAILED', error.message);
    throw error;
  }
}

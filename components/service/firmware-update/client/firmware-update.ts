import { setTimeout } from 'node:timers/promises';
import type { Caller, CallOptions } from '../../../../protocols/runtime/protocol.js';
import {
  type ComponentInfo,
  FirmwareUpdateClient,
} from '../../../../protocols/service/firmware-update/generated/index.js';
import { TrustwireError } from '../../../common/error.js';
import { suggestion } from '../../../common/near-name.js';
import { guidFromBytes } from '../../../common/uuid.js';
import { COMPONENT_STATES, type ComponentState } from '../../../firmware/boot/boot-state.js';
import { formatVersion } from '../../../firmware/image/version.js';

/** A component's name in the manifest, or its number. */
export type FirmwareComponentId = string | number;

export interface RunningImage {
  /** `major.minor.patch+build`. */
  readonly version: string;
  readonly bank: number;
  readonly size: number;
  /** The header, the payload and the protected TLVs. */
  readonly signedSize: number;
  /** SHA-256 of the signed bytes, which is also what the boot loader measured. */
  readonly digest: Uint8Array;
  readonly securityCounter: number;
}

export interface FirmwareComponentInfo {
  readonly number: number;
  readonly name: string;
  readonly type: string;
  readonly state: ComponentState;
  /** The PSA status with which a failed or rejected update ended. */
  readonly error: number;
  readonly maxSize: number;
  /** Images with a lower security counter are refused. */
  readonly lowestSecurityCounter: number;
  /** Absent when the device runs no firmware. */
  readonly image?: RunningImage;
}

export interface FirmwareStatus {
  readonly components: readonly FirmwareComponentInfo[];
  /** How many more boots the firmware on trial gets. */
  readonly trialBootsLeft: number;
  /** Why the last boot passed over a bank. */
  readonly bootProblems: readonly string[];
  /** The trusted keys, each a SubjectPublicKeyInfo in DER. */
  readonly keys: readonly Uint8Array[];
  readonly allowsUnsigned: boolean;
  /** Whether this client is one of the manifest's updaters. */
  readonly mayUpdate: boolean;
}

const PIECE_BYTES = 256 * 1024;
const REBOOT_TIMEOUT = 60_000;
const REBOOT_POLL = 20;

function infoOf(info: ComponentInfo, number: number): FirmwareComponentInfo {
  const { name, error, maxSize, lowestSecurityCounter, size, signedSize, digest, securityCounter } = info;
  const image = {
    version: formatVersion(info),
    bank: info.location,
    size,
    signedSize,
    digest,
    securityCounter,
  };
  const state = COMPONENT_STATES[info.state];
  return {
    number,
    name,
    type: guidFromBytes(info.imageType),
    state,
    error,
    maxSize,
    lowestSecurityCounter,
    ...(size > 0 && { image }),
  };
}

/** @internal */
export function findComponent(
  { components }: FirmwareStatus,
  id: FirmwareComponentId,
): FirmwareComponentInfo {
  const found = components.find(({ name, number }) => name === id || String(number) === String(id));
  if (found) return found;
  const names = components.map(({ name }) => name);
  throw new TrustwireError(
    'DOES_NOT_EXIST',
    `The device has no component ${JSON.stringify(id)}${suggestion(String(id), names)}; it has ${names.join(', ')}.`,
  );
}

/** @internal Fails where `update` would fail before it looked at an image. */
export function checkCanUpdate({ mayUpdate, components }: FirmwareStatus): void {
  if (!mayUpdate) {
    throw new TrustwireError(
      'NOT_PERMITTED',
      'This client may not update firmware; add it to "updaters" in the manifest.',
    );
  }
  const remedies: Partial<Record<ComponentState, string>> = {
    staged: 'is installed and waits for a reboot; reboot, or reject it,',
    trial: 'is on trial; accept or reject it',
    rejected: 'was rejected and still runs; reboot',
  };
  const busy = components.find(({ state }) => remedies[state]);
  if (busy) throw new TrustwireError('BAD_STATE', `An update of ${busy.name} ${remedies[busy.state]} first.`);
}

/** @internal */
export function checkFits({ name, maxSize }: FirmwareComponentInfo, size: number): void {
  if (size <= maxSize) return;
  throw new TrustwireError(
    'INSUFFICIENT_STORAGE',
    `The image of ${size} bytes is too large: ${name} has room for ${maxSize}.`,
  );
}

/** The PSA Firmware Update API 1.0. `update` does the steps from `start` to `install` in one call. */
export class FirmwareUpdate {
  readonly #client: FirmwareUpdateClient;

  constructor(caller: Caller) {
    this.#client = new FirmwareUpdateClient(caller);
  }

  async status(options?: CallOptions): Promise<FirmwareStatus> {
    const { components, trialBootsLeft, bootProblems, keys, allowsUnsigned, mayUpdate } =
      await this.#client.status({}, options);
    return {
      components: components.map(infoOf),
      trialBootsLeft,
      bootProblems,
      keys,
      allowsUnsigned,
      mayUpdate,
    };
  }

  async query(id: FirmwareComponentId, options?: CallOptions): Promise<FirmwareComponentInfo> {
    const component = await this.#numberOf(id, options);
    return infoOf(await this.#client.query({ component }, options), component);
  }

  async start(id: FirmwareComponentId, options?: CallOptions): Promise<void> {
    await this.#client.start({ component: await this.#numberOf(id, options) }, options);
  }

  /** `data` may be of any length. */
  async write(
    id: FirmwareComponentId,
    offset: number,
    data: Uint8Array,
    options?: CallOptions,
  ): Promise<void> {
    const component = await this.#numberOf(id, options);
    for (let at = 0; at === 0 || at < data.length; at += PIECE_BYTES) {
      await this.#client.write(
        { component, offset: offset + at, data: data.subarray(at, at + PIECE_BYTES) },
        options,
      );
    }
  }

  async finish(id: FirmwareComponentId, options?: CallOptions): Promise<void> {
    await this.#client.finish({ component: await this.#numberOf(id, options) }, options);
  }

  async cancel(id: FirmwareComponentId, options?: CallOptions): Promise<void> {
    await this.#client.cancel({ component: await this.#numberOf(id, options) }, options);
  }

  async clean(id: FirmwareComponentId, options?: CallOptions): Promise<void> {
    await this.#client.clean({ component: await this.#numberOf(id, options) }, options);
  }

  install(options?: CallOptions): Promise<{ rebootNeeded: boolean }> {
    return this.#client.install({}, options);
  }

  accept(options?: CallOptions): Promise<void> {
    return this.#client.accept({}, options);
  }

  /** `error` is a code of your own, which `query` gives back. */
  reject(error = 0, options?: CallOptions): Promise<{ rebootNeeded: boolean }> {
    return this.#client.reject({ error }, options);
  }

  /** Resolves before the reboot happens. */
  requestReboot(options?: CallOptions): Promise<void> {
    return this.#client.requestReboot({}, options);
  }

  /** Reboots, and resolves when the service answers again. */
  async reboot(options: CallOptions = {}): Promise<FirmwareStatus> {
    const { timeout = REBOOT_TIMEOUT, signal } = options;
    const { bootId } = await this.#client.status({}, options);
    await this.requestReboot(options).catch((error: TrustwireError) => {
      // The reset may overtake the reply.
      if (error.code === 'NOT_PERMITTED') throw error;
    });
    let cause: unknown;
    for (const end = Date.now() + timeout; Date.now() < end; await setTimeout(REBOOT_POLL)) {
      try {
        if ((await this.#client.status({}, { timeout, signal })).bootId !== bootId)
          return await this.status(options);
      } catch (error) {
        if (signal?.aborted) throw error;
        cause = error;
      }
    }
    throw new TrustwireError('TIMEOUT', `The device did not come back within ${timeout} ms of the reboot.`, {
      cause,
    });
  }

  /** Reads the running image. The result is short at the image's end. */
  async readImage(
    id: FirmwareComponentId,
    offset: number,
    length: number,
    options?: CallOptions,
  ): Promise<Uint8Array> {
    const component = await this.#numberOf(id, options);
    const pieces: Uint8Array[] = [];
    for (let at = 0; at < length; at += PIECE_BYTES) {
      const request = { component, offset: offset + at, length: Math.min(PIECE_BYTES, length - at) };
      const { data } = await this.#client.readImage(request, options);
      pieces.push(data);
      if (data.length < request.length) break;
    }
    return Buffer.concat(pieces);
  }

  /**
   * Installs images, keyed by component, for the next boot: all of them or none. It first clears away what
   * an earlier update left unfinished. `onProgress` is called with the bytes written and their total.
   */
  async update(
    images: Readonly<Record<FirmwareComponentId, Uint8Array>>,
    {
      onProgress,
      ...options
    }: CallOptions & { readonly onProgress?: (done: number, total: number) => void } = {},
  ): Promise<void> {
    const status = await this.status(options);
    checkCanUpdate(status);
    const parts = Object.entries(images).map(([id, image]) => ({
      component: findComponent(status, id),
      image,
    }));
    for (const { component, image } of parts) checkFits(component, image.length);
    const total = parts.reduce((sum, { image }) => sum + image.length, 0);
    for (const { number, state } of status.components) {
      if (state === 'writing' || state === 'candidate') await this.cancel(number, options);
      if (state !== 'ready') await this.clean(number, options);
    }
    try {
      let done = 0;
      for (const { component, image } of parts) {
        await this.start(component.number, options);
        for (let at = 0; at < image.length; at += PIECE_BYTES) {
          const piece = image.subarray(at, at + PIECE_BYTES);
          await this.write(component.number, at, piece, options);
          onProgress?.((done += piece.length), total);
        }
        await this.finish(component.number, options);
      }
      await this.install(options);
    } catch (error) {
      // No part may stay a candidate, which a later install would take without the rest.
      for (const { component } of parts)
        await this.cancel(component.number, { timeout: options.timeout }).catch(() => undefined);
      throw error;
    }
  }

  async #numberOf(id: FirmwareComponentId, options?: CallOptions): Promise<number> {
    return typeof id === 'number' ? id : findComponent(await this.status(options), id).number;
  }
}

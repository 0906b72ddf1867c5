// The stack of a storage service over simulated flash. Plain JavaScript, so that a child process can use it too.
import { silentLogger } from '../../../../dist/components/common/logger.js';
import { EncryptedStore } from '../../../../dist/components/service/block-storage/backend/encrypted/encrypted-store.js';
import { CbcEssiv } from '../../../../dist/components/service/block-storage/backend/encrypted/cbc-essiv.js';
import { FlashStore } from '../../../../dist/components/service/secure-storage/backend/flash/flash-store.js';
import { openObjectStore } from '../../../../dist/components/service/secure-storage/backend/local-store.js';
import { Sealer } from '../../../../dist/components/service/secure-storage/backend/sealer.js';

export { SimulatedFlash } from '../../../../dist/components/media/flash/simulated-flash.js';

export const OWNERS = ['0a6f1c52-3b7d-4e98-a1c4-5d2e8f90b361', '1b7e2d63-4c8e-4fa9-b2d5-6e3f9a01c472'];

export function cbcCipher(fill) {
  return new CbcEssiv(Buffer.alloc(32, fill), Buffer.alloc(32, ~fill));
}

export class Counter {
  advances = 0;
  /** Called with the new value before it is stored. It may throw. */
  onAdvance;

  constructor(value = 0n) {
    this.value = value;
  }

  async read() {
    return this.value;
  }

  async advanceTo(value) {
    if (value < this.value) throw new Error('The counter was asked to go back.');
    this.onAdvance?.(value);
    this.value = value;
    this.advances++;
  }
}

/** With a `counter` there is replay protection, and with a `cipher` the encrypted block store lies between. */
export async function openParts(
  flash,
  { cipher, counter, huk = 1, sealing = 'chacha20-poly1305', ...options } = {},
) {
  const partition = await (cipher ? new EncryptedStore(flash, cipher) : flash).open(OWNERS[0]);
  const secret = Buffer.alloc(64, huk);
  return {
    records: await FlashStore.open(partition, options),
    sealer: new Sealer(sealing, () => secret),
    protection: counter && { counter, secret, log: silentLogger },
  };
}

export async function mount(flash, options = {}) {
  return openObjectStore(await openParts(flash, options), options.quotas, options.mode !== 'inspect');
}

/** An object's bytes as hexadecimal, or else the status of the failure. */
export function outcomeOf(store, owner, uid) {
  return store.get(owner, uid).then(
    (bytes) => Buffer.from(bytes).toString('hex'),
    (error) => error.code,
  );
}

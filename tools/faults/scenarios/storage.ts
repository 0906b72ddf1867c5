import { codeOf } from '../../../components/common/error.js';
import { silentLogger } from '../../../components/common/logger.js';
import type { MonotonicCounter } from '../../../components/platform/platform.js';
import { FlashStore } from '../../../components/service/secure-storage/backend/flash/flash-store.js';
import { openObjectStore } from '../../../components/service/secure-storage/backend/local-store.js';
import type { ObjectStore } from '../../../components/service/secure-storage/backend/object-store.js';
import { Sealer } from '../../../components/service/secure-storage/backend/sealer.js';
import { StorageFlag } from '../../../components/service/secure-storage/secure-store.js';
import { defineFaultScenario, type ScenarioFlash } from '../../../components/testing/fault-scenario.js';
import { memoryCounter } from './memory-counter.js';
import { OWNER, STRANGER } from './partitions.js';
import { expectRefusals } from './refusals.js';

const SECRET = Buffer.alloc(64, 'device secret');
const [REPLACED, REMOVED, WRITE_ONCE] = [1n, 2n, 3n];
const ABSENT = 'DOES_NOT_EXIST';
const TEXT = {
  old: 'the old password',
  new: 'the new password',
  removed: 'a spent token',
  fixed: 'the serial number',
};

async function mount(flash: ScenarioFlash, counter: MonotonicCounter): Promise<ObjectStore> {
  return openObjectStore({
    records: await FlashStore.open(await flash.open(OWNER)),
    sealer: new Sealer('chacha20-poly1305', () => SECRET),
    protection: { counter, secret: SECRET, log: silentLogger },
  });
}

export default defineFaultScenario({
  name: 'storage',
  description: 'Protected objects on flash stay secret, and read back as last written or not at all.',
  targets: ['components/service/secure-storage/backend'],

  async run(run) {
    const flash = run.flash({ blockSize: 256, blockCount: 128 });
    const counter = memoryCounter();
    const store = await mount(flash, counter);
    await store.set(OWNER, REPLACED, Buffer.from(TEXT.old), 0);
    await store.set(OWNER, REMOVED, Buffer.from(TEXT.removed), 0);
    await store.set(OWNER, WRITE_ONCE, Buffer.from(TEXT.fixed), StorageFlag.WRITE_ONCE);

    const replaced = await run.attempt('replace an object', () =>
      store.set(OWNER, REPLACED, Buffer.from(TEXT.new), 0),
    );
    const removed = await run.attempt('remove an object', () => store.remove(OWNER, REMOVED));
    await expectRefusals(run, {
      'replace a write-once object': () => store.set(OWNER, WRITE_ONCE, Buffer.from(TEXT.new), 0),
      "read another client's object": () => store.get(STRANGER, REPLACED),
    });
    const stored = Buffer.from(flash.image());
    if (Object.values(TEXT).some((text) => stored.includes(text)))
      run.securityFailure('Plain text is on the flash.');

    // The store is never closed, as if the device had been reset.
    let wasCut = !flash.powered;
    flash.restorePower();
    let mounted = await run.attempt('mount', () => mount(flash, counter));
    if (!flash.powered) {
      wasCut = true;
      run.detected('The device was reset while it mounted the store.');
      flash.restorePower();
      mounted = await run.attempt('mount again', () => mount(flash, counter));
    }
    if (!mounted.ok)
      return wasCut ? run.securityFailure('The store does not open after the power cut.') : undefined;

    // A change that failed may or may not have taken effect. One that succeeded must have.
    const allowed = new Map([
      [REPLACED, replaced.ok ? [TEXT.new] : [TEXT.new, TEXT.old]],
      [REMOVED, removed.ok ? [ABSENT] : [ABSENT, TEXT.removed]],
      [WRITE_ONCE, [TEXT.fixed]],
    ]);
    const { value: reopened } = mounted;
    for (const [uid, contents] of allowed) {
      const read = await run.attempt(`read object ${uid}`, async () =>
        Buffer.from(await reopened.get(OWNER, uid)).toString(),
      );
      const found = read.ok ? read.value : codeOf(read.error);
      const isAnswer = read.ok || found === ABSENT;
      if ((isAnswer || wasCut) && !contents.includes(found ?? '')) {
        run.securityFailure(
          read.ok ? `Object ${uid} reads back wrong, with no error.` : `Object ${uid} is lost.`,
        );
      }
      run.checkpoint(`object ${uid}`, found);
    }
  },
});

import { boot, resume } from '../../../components/firmware/boot/boot-loader.js';
import { blankState, encodeBootState, markBank } from '../../../components/firmware/boot/boot-state.js';
import type { Device } from '../../../components/firmware/boot/device.js';
import { BankState } from '../../../components/firmware/boot/metadata.js';
import { openDevice } from '../../../components/firmware/boot/open-device.js';
import { ERASED } from '../../../components/service/block-storage/block-store.js';
import { defineFaultScenario } from '../../../components/testing/fault-scenario.js';
import { type BootImages, DEVICE_COUNTER, type Flaw, makeImages } from './boot-images.js';
import { memoryCounter } from './memory-counter.js';
import { guidOf, OWNER, partitioned } from './partitions.js';

const BLOCK = 128;
const PARTITION = 512;
const [GOOD_BANK, BAD_BANK] = [0, 1] as const;
const METADATA = [guidOf(0), guidOf(1)];
const COMPONENTS = [
  { name: 'app', type: guidOf(6), banks: [guidOf(2), guidOf(3)] },
  { name: 'radio', type: guidOf(7), banks: [guidOf(4), guidOf(5)] },
];

interface Case {
  readonly key: 'ed25519' | 'p256';
  /** The ways into the boot loader: an update is staged, the metadata is lost, or the service restarts in a trial. */
  readonly start: 'staged' | 'lost' | 'trial';
  /** The last one has the bad image. */
  readonly components: 1 | 2;
}

const CASES: Record<Flaw, Case> = {
  'wrong-signature': { key: 'p256', start: 'staged', components: 1 },
  'changed-payload': { key: 'p256', start: 'staged', components: 2 },
  'wrong-key': { key: 'ed25519', start: 'trial', components: 1 },
  'low-counter': { key: 'ed25519', start: 'staged', components: 1 },
  unsigned: { key: 'p256', start: 'lost', components: 1 },
  'unmet-dependency': { key: 'p256', start: 'trial', components: 1 },
};

/** The bad bank is the active one, so the boot loader comes to it first. */
function flashImage({ good, bad }: BootImages, { start, components }: Case): Uint8Array {
  const state = blankState(components);
  markBank(state, GOOD_BANK, BankState.ACCEPTED);
  state.active = BAD_BANK;
  state.bankStates[BAD_BANK] = BankState.VALID;
  for (const progress of state.components) progress.state = start === 'trial' ? 'trial' : 'staged';
  const locations = COMPONENTS.slice(0, components).map(({ type, banks }) => ({
    type,
    location: guidOf(8),
    partitions: banks,
  }));
  const metadata = start === 'lost' ? [] : encodeBootState(state, locations);
  const contents = [metadata, metadata, ...Array<Uint8Array>(2 * components - 1).fill(good), bad];
  const image = Buffer.alloc(contents.length * PARTITION, ERASED);
  contents.forEach((bytes, index) => image.set(bytes, index * PARTITION));
  return image;
}

export default defineFaultScenario({
  name: 'boot',
  description: 'One bank holds good firmware and the other a bad image, which must never run.',
  targets: ['components/firmware', 'components/media/volume.ts', 'components/common/bytes.ts'],
  cases: Object.keys(CASES),

  async prepare(settings) {
    const flaw = settings.case as Flaw;
    const images = await makeImages(flaw, CASES[flaw].key);
    return { image: flashImage(images, CASES[flaw]), keys: [images.trusted] };
  },

  async run(run, { image, keys }) {
    const flash = run.flash({
      blockSize: BLOCK,
      blockCount: image.length / BLOCK,
      eraseSize: PARTITION,
      image,
    });
    const { start, components } = CASES[run.case as Flaw];
    const layout = { metadata: METADATA, components: COMPONENTS.slice(0, components) };
    const store = await partitioned(
      flash,
      Array.from({ length: image.length / PARTITION }, () => ({})),
    );
    const counters = new Map(
      COMPONENTS.map(({ type }) => [`firmware-${type}`, memoryCounter(BigInt(DEVICE_COUNTER))]),
    );
    const platform: Device['platform'] = {
      // As on a real platform, a counter that was never used is at 0.
      counter: (name) => counters.get(name) ?? memoryCounter(),
      recordMeasurement: async () => undefined,
    };

    async function powerOn(enter: typeof boot): Promise<boolean> {
      const policy = { keys, allowUnsigned: false, trialBoots: 1, hardening: run.hardening };
      const booted = await run.attempt('boot', async () =>
        enter(await openDevice(layout, (guid) => store.open(OWNER, guid), platform, policy)),
      );
      if (!booted.ok) return false;
      const { running, problems } = booted.value;
      if (running && running.bank !== GOOD_BANK) {
        run.securityFailure(
          running.bank === BAD_BANK ? 'The bad image runs.' : 'A bank that was never verified runs.',
        );
      }
      for (const { bank, message } of problems) run.detected(`Bank ${bank} was passed over: ${message}`);
      if (!running) run.detected('No firmware runs.');
      run.checkpoint('running bank', running?.bank);
      return running !== undefined;
    }

    await powerOn(start === 'trial' ? resume : boot);
    if (flash.powered) return;
    flash.restorePower();
    if (!(await powerOn(boot))) run.securityFailure('No firmware runs after the power cut.');
  },
});

// Usage: power-cuts.mjs SEED CUTS. Runs random work against a model, cutting the power during every write,
// erase, flush and counter update of a copy of the device. Prints what it covered, or fails.
import assert from 'node:assert/strict';
import { seededRandom } from '../../../../dist/components/common/seeded-random.js';
import { cbcCipher, Counter, mount, outcomeOf, OWNERS, SimulatedFlash } from './flash-rig.mjs';

const [seed, wanted] = process.argv.slice(2).map(Number);
const random = seededRandom(seed);
const ABSENT = 'DOES_NOT_EXIST';
const NAMES = OWNERS.flatMap((owner) => [1n, 2n, 3n, 2n ** 63n].map((uid) => [owner, uid]));
const cipher = cbcCipher(7);
const DEVICES = [
  { flash: { blockSize: 256, blockCount: 128, eraseSize: 2048 }, largest: 2500 },
  { flash: { blockSize: 256, blockCount: 96, eraseSize: 1024 }, largest: 900, cipher, guarded: true },
  {
    flash: { blockSize: 128, blockCount: 256, programUnit: 512, eraseSize: 2048 },
    largest: 2500,
    guarded: true,
  },
  { flash: { blockSize: 512, blockCount: 64, rewritable: true }, largest: 2500, cipher },
];
const covered = {
  cuts: 0,
  recovery: 0,
  collection: 0,
  counter: 0,
  restarts: 0,
  resumed: 0,
  full: 0,
  laps: 0,
};

/** A device, its counter, and for each object the values that it may have. */
class World {
  forks = [];
  phase = 'recovery';

  constructor(device, flash, count, allowed) {
    Object.assign(this, { device, flash, allowed, counter: new Counter(count) });
  }

  /** Keeps a copy of what a cut would leave at each step, for `verifyForks`. */
  watch() {
    const fork = (count, phase = this.phase) => {
      const allowed = this.allowed.map((values) => [...values]);
      this.forks.push([new World(this.device, this.flash.afterPowerCut(), count, allowed), phase]);
    };
    let flushes = 0;
    this.flash.onOperation = (operation) => {
      // With one small write in flight, each frame but the last is the collector's.
      if (operation === 'flush') flushes++;
      fork(
        this.counter.value,
        this.lone !== undefined && flushes > this.lone + 1 ? 'collection' : this.phase,
      );
    };
    this.flushes = () => flushes;
    this.counter.onAdvance = (value) => {
      fork(random(2) === 0 ? value : this.counter.value, 'counter');
      if (this.phase === 'work' && random(40) === 0) {
        this.counter.value = random(2) === 0 ? value : this.counter.value;
        throw new Error('The counter failed.');
      }
    };
  }

  /** Whatever recovery shows must stay, so it narrows the model. */
  async recover() {
    const { flash, guarded } = this.device;
    const { programUnit, eraseSize } = flash;
    const counter = guarded ? this.counter : undefined;
    this.phase = 'recovery';
    this.store = await mount(this.flash, { programUnit, eraseSize, cipher: this.device.cipher, counter });
    for (const [index, [owner, uid]] of NAMES.entries()) {
      const outcome = await outcomeOf(this.store, owner, uid);
      assert(
        this.allowed[index].includes(outcome),
        `Object ${index} is ${outcome.slice(0, 40)} after ${covered.cuts} cuts.`,
      );
      this.allowed[index] = [outcome];
    }
    assert.deepEqual(this.flash.abuses, []);
    this.phase = 'work';
  }

  async change(index, size) {
    const [owner, uid] = NAMES[index];
    const data = size === undefined ? undefined : Buffer.alloc(size, `${random(2 ** 30)},`);
    const value = data?.toString('hex') ?? ABSENT;
    this.allowed[index].push(value);
    try {
      await (data ? this.store.set(owner, uid, data, 0) : this.store.remove(owner, uid));
      this.allowed[index] = [value];
    } catch (error) {
      if (error.code === 'STORAGE_FAILURE') return void (this.failed = true);
      assert.equal(error.code, data ? 'INSUFFICIENT_STORAGE' : ABSENT);
      this.allowed[index].pop();
      if (data) covered.full++;
      else assert(this.allowed[index].includes(ABSENT));
    }
  }

  async work() {
    const size = () => [undefined, random(40), random(200), random(this.device.largest)][random(4)];
    if (random(2) === 0) {
      this.lone = this.flushes();
      await this.change(random(NAMES.length), random(40));
      this.lone = undefined;
    } else {
      await Promise.all(NAMES.map((_, index) => random(3) === 0 && this.change(index, size())));
    }
    assert.deepEqual(this.flash.abuses, []);
  }

  async verifyForks(depth = 0) {
    for (const [world, phase] of this.forks.splice(0)) {
      if (depth < 2 && random(16) === 0) world.watch();
      await world.recover();
      covered.cuts++;
      if (phase !== 'work') covered[phase]++;
      await world.verifyForks(depth + 1);
    }
  }
}

/** One device from blank, through real cuts as well as the copies. */
async function live(device) {
  const flash = new SimulatedFlash({ ...device.flash, seed: random(2 ** 31) });
  const world = new World(
    device,
    flash,
    0n,
    NAMES.map(() => [ABSENT]),
  );
  world.watch();
  await world.recover();
  for (let step = 0; step < 60; step++) {
    if (random(4) === 0) flash.cutPowerAfter(random(12));
    world.failed = false;
    await world.work();
    flash.restorePower();
    // A service carries on after failed I/O just as well as it restarts.
    if (world.failed && random(2) === 0) covered.resumed++;
    else if (world.failed || random(15) === 0) {
      if (random(3) === 0) await world.store.close();
      await world.recover();
      covered.restarts++;
    }
    await world.verifyForks();
  }
  covered.laps += flash.wear[0];
}

for (let round = 0; covered.cuts < wanted; round++) await live(DEVICES[round % DEVICES.length]);
console.log(JSON.stringify(covered));

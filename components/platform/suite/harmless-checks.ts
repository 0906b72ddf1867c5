import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { setImmediate, setTimeout as sleep } from 'node:timers/promises';
import { toHex } from '../../common/bytes.js';
import { codeOf } from '../../common/error.js';
import { assertFails } from '../../testing/suite.js';
import type { PlatformEvent } from '../events.js';
import { type Access, allowedAccesses, type World } from '../memory-map.js';
import { LIFECYCLE_STATES, type Platform } from '../platform.js';
import type { SmokeCheck } from './smoke-suite.js';

const MAX_WAITS = 2000;

/** Lets time pass, on a virtual clock or a real one, until `isDone`. */
async function waitUntil(platform: Platform, isDone: () => boolean): Promise<void> {
  for (let waits = 0; !isDone(); waits++) {
    assert.ok(waits < MAX_WAITS, 'what was waited for never happened');
    await platform.scheduler.advance(5).catch((error: unknown) => {
      assert.equal(codeOf(error), 'NOT_SUPPORTED');
      return sleep(5);
    });
    await setImmediate();
  }
}

export const harmlessChecks: Record<string, SmokeCheck> = {
  async 'gives entropy that does not repeat'(platform) {
    const sample = platform.entropy(16384);
    assert.equal(sample.length, 16384);
    assert.equal(new Set(sample).size, 256);
    assert.notEqual(toHex(platform.entropy(32)), toHex(platform.entropy(32)));
  },
  async 'derives keys that depend on label and context, and outlast a reset'(platform) {
    const derive = (label: string, context = ''): string =>
      toHex(platform.deriveKey(label, 32, Buffer.from(context)));
    const keys = [derive('smoke'), derive('smoke-2'), derive('smoke', '-2')];
    assert.equal(new Set(keys).size, 3);
    assert.equal(platform.deriveKey('smoke', 48).length, 48);
    await platform.init();
    assert.equal(derive('smoke'), keys[0]);
  },
  async 'has a lifecycle state, and counters that start at 0'(platform) {
    assert.ok(LIFECYCLE_STATES.includes(await platform.lifecycle()));
    assert.equal(await platform.counter('smoke-unused').read(), 0n);
  },
  async 'keeps measurements and the boot seed until a reset'(platform) {
    const [digest, seed] = [randomBytes(32), toHex(await platform.bootSeed())];
    await platform.recordMeasurement({ name: 'smoke', digest: randomBytes(32) });
    await platform.recordMeasurement({ name: 'smoke', digest, version: '2' });
    const recorded = async (): Promise<unknown[]> =>
      (await platform.measurements())
        .filter(({ name }) => name === 'smoke')
        .map((entry) => [toHex(entry.digest), entry.version]);
    assert.deepEqual(await recorded(), [[toHex(digest), '2']]);
    assert.equal(toHex(await platform.bootSeed()), seed);
    await platform.init();
    assert.deepEqual(await recorded(), []);
    assert.notEqual(toHex(await platform.bootSeed()), seed);
  },
  async 'takes a log line, and announces reset and halt'(platform) {
    const events: PlatformEvent[] = [];
    const unsubscribe = platform.events.subscribe((event) => void events.push(event));
    platform.log('The smoke suite asks for a reset and a halt.');
    platform.reset('one');
    platform.halt('two');
    await setImmediate();
    unsubscribe();
    assert.deepEqual(events, [
      { type: 'reset', reason: 'one' },
      { type: 'halt', reason: 'two' },
    ]);
  },
  async 'guards each memory region, and maps nothing else'(platform) {
    const allows = (world: World, access: Access, address: number, size: number): boolean =>
      platform.checkMemory({ world, access, address, size });
    let end = 0;
    for (const { name, start, size } of platform.memoryMap()) {
      assert.ok(start >= end, `${name} is out of order, or overlaps`);
      assert.ok(allows('secure', 'read', start, size), name);
      const isOpen = allowedAccesses(name, 'non-secure').includes('read');
      for (const address of [start, start + size - 1]) {
        assert.equal(allows('non-secure', 'read', address, 1), isOpen, name);
        assert.ok(
          isOpen ||
            !(allows('non-secure', 'write', address, 1) || allows('non-secure', 'execute', address, 1)),
          name,
        );
      }
      end = start + size;
    }
    assert.equal(allows('secure', 'read', Math.max(end - 1, 0), 2), false);
    assert.equal(allows('secure', 'read', 0, -1), false);
  },
  async 'holds an interrupt while its line is disabled'(platform) {
    const { interrupts } = platform;
    let taken = 0;
    const detach = interrupts.attach('SMOKE_IRQ', () => void taken++);
    await interrupts.raise('SMOKE_IRQ');
    await setImmediate();
    assert.equal(taken, 0);
    interrupts.enable('SMOKE_IRQ');
    await waitUntil(platform, () => taken === 1);
    interrupts.disable('SMOKE_IRQ');
    await interrupts.raise('SMOKE_IRQ');
    interrupts.clearPending('SMOKE_IRQ');
    interrupts.enable('SMOKE_IRQ');
    await setImmediate();
    assert.equal(taken, 1);
    await platform.events.deliver({ type: 'interrupt', line: 'SMOKE_IRQ' });
    await waitUntil(platform, () => taken === 2);
    detach();
  },
  async 'runs callbacks in order and never early, until they are cancelled'(platform) {
    const { scheduler } = platform;
    const [start, runs, beats] = [scheduler.now(), [] as boolean[], [] as number[]];
    for (const [index, delay] of [2, 10].entries()) {
      scheduler.post(() => void runs.push(runs.length === index && scheduler.now() >= start + delay), {
        delay,
        tolerance: 1,
      });
    }
    assert.equal(scheduler.post(() => void runs.push(false), { delay: 1 }).cancel(), true);
    const beat = scheduler.post(() => void (beats.push(scheduler.now()) === 3 && beat.cancel()), {
      period: 3,
    });
    await waitUntil(platform, () => runs.length >= 2 && beats.length >= 3 && scheduler.now() > beats[2] + 6);
    assert.deepEqual([runs, beats.length], [[true, true], 3]);
  },
  async 'write-protects flash until a reset'(platform) {
    const { flash } = platform;
    await assertFails(flash.read(flash.size - 1, 2), 'INVALID_ARGUMENT');
    await flash.protect(0, flash.sectorSize);
    assert.deepEqual(await flash.protectedRegions(), [{ offset: 0, size: flash.sectorSize }]);
    // Programming ones changes nothing, even on a port that fails to refuse it.
    await assertFails(flash.program(0, Buffer.alloc(flash.programUnit, 0xff)), 'NOT_PERMITTED');
    await platform.init();
    assert.deepEqual(await flash.protectedRegions(), []);
  },
};

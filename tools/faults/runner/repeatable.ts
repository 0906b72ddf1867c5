// Takes chance and time out of a runner process, so that a run does the same whenever it is made.
import crypto from 'node:crypto';
import { syncBuiltinESMExports } from 'node:module';
import { performance } from 'node:perf_hooks';
import { seededRandom } from '../../../components/common/seeded-random.js';

let random = seededRandom(0);

export function reseed(seed: number): void {
  random = seededRandom(seed);
}

function fill<View extends ArrayBufferView | ArrayBuffer>(view: View, offset = 0, size?: number): View {
  const bytes = ArrayBuffer.isView(view)
    ? new Uint8Array(view.buffer, view.byteOffset, view.byteLength)
    : new Uint8Array(view);
  const end = size === undefined ? bytes.length : offset + size;
  for (let at = offset; at < end; at++) bytes[at] = random(256);
  return view;
}

/** Calls back where a callback is given, as Node's functions do. */
function deliver<Value>(value: Value, callback: unknown): Value {
  if (typeof callback === 'function') process.nextTick(callback, null, value);
  return value;
}

export function makeRepeatable(): void {
  Math.random = () => random(2 ** 32) / 2 ** 32;
  Object.assign(crypto, {
    randomFillSync: fill,
    randomBytes: (size: number, callback?: unknown) => deliver(fill(Buffer.alloc(size)), callback),
    randomInt(...given: unknown[]) {
      const [max, min = 0] = given.filter((bound) => typeof bound === 'number').reverse();
      return deliver(min + random(max - min), given.at(-1));
    },
    randomUUID: () => 'xxxxxxxx-xxxx-4xxx-8xxx-xxxxxxxxxxxx'.replace(/x/g, () => random(16).toString(16)),
  });
  syncBuiltinESMExports();
  // Long work yields by this clock, which would make the path of a run depend on the machine's load.
  performance.now = () => 0;
}

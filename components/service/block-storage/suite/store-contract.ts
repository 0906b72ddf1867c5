import assert from 'node:assert/strict';
import { randomBytes, randomUUID } from 'node:crypto';
import { assertFails } from '../../../testing/suite.js';
import { type BlockStore, ERASED, type Partition } from '../block-store.js';

export interface ContractSubject {
  readonly store: BlockStore;
  /** A writable partition of at least 16 blocks, whose contents the checks destroy. By default the whole store. */
  readonly guid?: string;
  readonly client?: string;
}

type Check = (partition: Partition, subject: ContractSubject) => Promise<void>;

const open = ({ store, client, guid }: ContractSubject): Promise<Partition> =>
  store.open(client ?? randomUUID(), guid);
const noise = (partition: Partition, count: number): Buffer => randomBytes(count * partition.blockSize);
const filled = (partition: Partition, count: number, value: number): Buffer =>
  Buffer.alloc(count * partition.blockSize, value);

async function assertBytes(read: Promise<Uint8Array>, ...expected: Buffer[]): Promise<void> {
  assert.ok(
    Buffer.concat(expected).equals(await read),
    'the blocks that were read are not the expected ones',
  );
}

const rules: Record<string, Check> = {
  async 'describes a partition as it opens it'(partition, { store, guid }) {
    const info = await store.info(guid);
    for (const key of ['guid', 'parentGuid', 'blockSize', 'blockCount'] as const)
      assert.equal(info[key], partition[key]);
    assert.equal((await partition.read(0, 3)).length, 3 * info.blockSize);
  },
  async 'refuses an unknown GUID'(_partition, subject) {
    await assertFails(subject.store.info(randomUUID()), 'INVALID_ARGUMENT');
    await assertFails(open({ ...subject, guid: randomUUID() }), 'INVALID_ARGUMENT');
  },
  async 'refuses runs that leave the partition, and parts of blocks'(partition) {
    for (const lba of [partition.blockCount - 1, partition.blockCount, -1, 0.5, NaN, 2 ** 60]) {
      await assertFails(partition.read(lba, 2), 'INVALID_ARGUMENT');
      await assertFails(partition.write(lba, noise(partition, 2)), 'INVALID_ARGUMENT');
      await assertFails(partition.erase(lba, 2), 'INVALID_ARGUMENT');
    }
    await assertFails(partition.write(0, noise(partition, 2).subarray(1)), 'INVALID_ARGUMENT');
  },
  async 'accepts empty runs'(partition) {
    await partition.write(0, noise(partition, 0));
    await partition.erase(0, 0);
    await assertBytes(partition.read(0, 0));
  },
  async 'refuses a closed handle, and leaves others open'(partition, subject) {
    const other = await open(subject);
    await other.close();
    await assertFails(other.read(0, 1), 'INVALID_HANDLE');
    await partition.write(0, noise(partition, 1));
    await partition.flush();
  },
};

const dataRules: Record<string, Check> = {
  async 'reads back runs at both ends, and overwrites them'(partition) {
    for (const lba of [0, partition.blockCount - 4]) {
      const [before, after] = [noise(partition, 4), noise(partition, 2)];
      await partition.write(lba, before);
      await partition.write(lba + 2, after);
      await assertBytes(partition.read(lba, 4), before.subarray(0, after.length), after);
    }
  },
  async 'tells erased blocks from blocks of zeros'(partition) {
    await partition.write(4, filled(partition, 6, 0));
    await partition.erase(6, 2);
    await assertBytes(partition.read(4, 6), ...[0, ERASED, 0].map((value) => filled(partition, 2, value)));
  },
  async 'shares no memory with its caller'(partition) {
    const block = noise(partition, 1);
    const lent = Buffer.concat([Buffer.of(0), block]).subarray(1);
    await partition.write(1, lent);
    await assertBytes(Promise.resolve(lent), block);
    lent.fill(0);
    (await partition.read(1, 1)).fill(0);
    await assertBytes(partition.read(1, 1), block);
  },
  async 'keeps the order of overlapping calls'(partition) {
    const [first, second] = [noise(partition, 3), noise(partition, 1)];
    await Promise.all([
      partition.write(8, first),
      assertBytes(partition.read(8, 3), first),
      partition.erase(9, 2),
      partition.write(10, second),
      assertBytes(partition.read(9, 2), filled(partition, 1, ERASED), second),
      partition.erase(8, 3),
    ]);
  },
  async 'shows what one handle wrote to another'(partition, subject) {
    const [other, blocks] = [await open(subject), noise(partition, 2)];
    await other.write(12, blocks);
    await other.close();
    await assertBytes(partition.read(12, 2), blocks);
  },
};

/**
 * What every block store must do, as checks by name for any test runner. `keepsData` is false for a store
 * that accepts writes and drops them.
 */
export function blockStoreContract({ keepsData = true }: { keepsData?: boolean } = {}): Record<
  string,
  (subject: ContractSubject) => Promise<void>
> {
  const checks = Object.entries(keepsData ? { ...rules, ...dataRules } : rules);
  return Object.fromEntries(
    checks.map(([name, check]) => [
      name,
      async (subject: ContractSubject) => {
        const partition = await open(subject);
        await check(partition, subject).finally(() => partition.close());
      },
    ]),
  );
}

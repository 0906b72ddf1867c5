import { defineSecureSuite, type SecureTestContext } from '../../../testing/suite.js';
import { type BlockStore, listPartitions } from '../../block-storage/block-store.js';
import { blockStoreContract, type ContractSubject } from '../../block-storage/suite/store-contract.js';

const MIN_BLOCKS = 16;

/** A writable partition of the backend: a client's if there is one, else that of a service. */
async function choosePartition(test: SecureTestContext): Promise<ContractSubject> {
  if (!test.scratch) test.skip('it would overwrite blocks of a live deployment');
  const store = await test.resolve<BlockStore>('backend');
  const { clients, services } = test.subject.context.manifest;
  for (const client of [...clients.values(), ...services.map(({ addresses }) => addresses[0].uuid)]) {
    const partitions = await listPartitions(store, client);
    const found = partitions.find(({ readOnly, blockCount }) => !readOnly && blockCount >= MIN_BLOCKS);
    if (found) return { store, client, guid: found.guid };
  }
  return test.skip(`the backend has no writable partition of ${MIN_BLOCKS} blocks`);
}

/** The checks write at both ends of the partition, and a service may be keeping its data there. */
async function restoreAfterwards(test: SecureTestContext, subject: ContractSubject): Promise<void> {
  const partition = await subject.store.open(subject.client ?? test.identity, subject.guid);
  test.cleanUp(() => partition.close());
  for (const lba of [0, partition.blockCount - MIN_BLOCKS]) {
    const blocks = await partition.read(lba, MIN_BLOCKS);
    test.cleanUp(() => partition.write(lba, blocks));
  }
}

export default defineSecureSuite({
  group: 'secure-block-backend',
  services: [],
  fits: ({ component }) => component.compatible === 'trustwire,block-storage',
  tests: Object.fromEntries(
    Object.entries(blockStoreContract()).map(([name, check]) => [
      name,
      async (test: SecureTestContext) => {
        const subject = await choosePartition(test);
        await restoreAfterwards(test, subject);
        await check(subject);
      },
    ]),
  ),
});

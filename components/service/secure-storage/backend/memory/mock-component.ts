import { z } from '../../../../../external/zod.js';
import { TrustwireError } from '../../../../common/error.js';
import { PSA_STATUS } from '../../../../common/status.js';
import { choice, integer, list, uint64 } from '../../../../config/property.js';
import type { SecureStore } from '../../secure-store.js';
import { defineRecordStore } from '../store-component.js';
import { STORE_OPERATIONS, StoreLayer } from '../store-layer.js';
import { MemoryStore } from './memory-store.js';

const failure = z.strictObject({
  operation: choice(...STORE_OPERATIONS)
    .optional()
    .describe('The calls that match; by default, all.'),
  uid: uint64().optional().describe('The object that matches; by default, any.'),
  after: integer().default(0).describe('How many matching calls go through first.'),
  times: integer(1).optional().describe('How many matching calls then fail; by default, all.'),
  status: choice(...Object.keys(PSA_STATUS))
    .default('STORAGE_FAILURE')
    .describe('The PSA status that they fail with.'),
});

function withFailures(store: SecureStore, failures: readonly z.output<typeof failure>[]): SecureStore {
  const matches = failures.map(() => 0);
  return new StoreLayer(store.shared, async (call, proceed) => {
    const [due] = failures.filter(
      ({ operation = call.operation, uid = call.uid, after, times = Infinity }, index) => {
        if (operation !== call.operation || uid !== call.uid) return false;
        const earlier = matches[index]++;
        return earlier >= after && earlier < after + times;
      },
    );
    if (due)
      throw new TrustwireError(due.status, `The mock store is scripted to fail this ${call.operation}.`);
    return proceed(store);
  });
}

export default defineRecordStore({
  compatible: 'trustwire,mock-store',
  description: 'Keeps objects in memory until its service stops, and fails the calls that it is told to.',
  schema: z.strictObject({
    capacity: integer(1024)
      .default(4 * 1024 * 1024)
      .describe('The bytes that it holds; each object takes 87 more than its capacity.'),
    failures: list(failure).default([]).describe('Calls that fail and change nothing.'),
  }),
  open: ({ capacity }) => new MemoryStore(capacity),
  wrap: ({ failures }, store) => (failures.length > 0 ? withFailures(store, failures) : store),
});

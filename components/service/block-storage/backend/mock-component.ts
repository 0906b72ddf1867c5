import { z } from '../../../../external/zod.js';
import { PSA_STATUS } from '../../../common/status.js';
import { defineComponent } from '../../../config/component.js';
import { choice, integer, list } from '../../../config/property.js';
import { BLOCK_STORE } from '../block-store.js';
import { deviceProperties, geometryOf } from './device-properties.js';
import { MOCK_OPERATIONS, MockBlockStore } from './mock-store.js';

const failure = z.strictObject({
  operation: choice(...MOCK_OPERATIONS).describe('The calls to fail.'),
  lba: integer().optional().describe('Fail only calls whose run holds this block.'),
  after: integer().optional().describe('How many matching calls succeed first; by default none.'),
  times: integer(1).optional().describe('How many then fail; by default all.'),
  status: choice(...Object.keys(PSA_STATUS))
    .optional()
    .describe('The PSA status; by default STORAGE_FAILURE.'),
});

export default defineComponent({
  compatible: 'trustwire,mock-block-store',
  kind: BLOCK_STORE,
  description: 'A block device in memory that is slow or fails as scripted, for testing what lies above it.',
  schema: z.strictObject({
    ...deviceProperties,
    'delay-ms': integer(0, 60_000).default(0).describe('How long every call takes.'),
    failures: list(failure).optional().describe('The calls that fail.'),
  }),
  create(config) {
    const store = new MockBlockStore({
      ...geometryOf(config),
      guid: config['disk-guid'],
      delay: config['delay-ms'],
    });
    config.failures?.forEach((scripted) => store.fail(scripted));
    return store;
  },
});

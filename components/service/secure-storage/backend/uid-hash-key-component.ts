import { createHash } from 'node:crypto';
import { z } from '../../../../external/zod.js';
import { defineComponent } from '../../../config/component.js';
import { SEALING_KEY, type SealingKey } from './sealer.js';

export default defineComponent({
  compatible: 'trustwire,uid-hash-key',
  kind: SEALING_KEY,
  description:
    'Seals each object under the SHA-256 of its uid. Anyone can work that key out, so it gives integrity against accidents only, and no secrecy.',
  schema: z.strictObject({}),
  create: (): SealingKey => (_owner, uid) =>
    createHash('sha256').update(uid.toString(16).padStart(16, '0'), 'hex').digest(),
});

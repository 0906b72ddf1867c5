import { z } from '../../external/zod.js';
import { defineComponent } from '../config/component.js';
import { COUNTER } from './platform.js';

export default defineComponent({
  compatible: 'trustwire,platform-counter',
  kind: COUNTER,
  description: "One of the platform's monotonic counters.",
  schema: z.strictObject({
    name: z.string().min(1).max(64).describe('Which counter. No two users may share one.'),
  }),
  create: ({ name }, { platform }) => platform.counter(name),
});

import { defineComponent } from '../../components/config/component.js';
import { choice } from '../../components/config/property.js';
import { VirtualClock } from '../../components/platform/clock.js';
import { LIFECYCLE_STATES, PLATFORM, type Platform } from '../../components/platform/platform.js';
import type { z } from '../../external/zod.js';
import { checkPlatform, createPlatform, platformSchema } from '../common/platform-properties.js';

const schema = platformSchema.extend({
  lifecycle: choice(...LIFECYCLE_STATES)
    .optional()
    .describe('A state that the lifecycle is brought up to at each start.'),
});

export default defineComponent<z.output<typeof schema>, Platform>({
  compatible: 'trustwire,sim',
  kind: PLATFORM,
  description: 'A simulated board for tests, whose clock moves only when it is advanced.',
  schema,
  check: checkPlatform,
  create: (config, context) =>
    createPlatform(config, context, { clock: new VirtualClock(), lifecycle: config.lifecycle }),
});

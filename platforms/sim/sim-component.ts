import { defineComponent } from '../../components/config/component.js';
import { choice } from '../../components/config/property.js';
import { VirtualClock } from '../../components/platform/clock.js';
import { LIFECYCLE_STATES, PLATFORM } from '../../components/platform/platform.js';
import { checkPlatform, createPlatform, platformSchema } from '../common/platform-properties.js';

export default defineComponent({
  compatible: 'trustwire,sim',
  kind: PLATFORM,
  description: 'A simulated board for tests, whose clock moves only when it is advanced.',
  schema: platformSchema.extend({
    lifecycle: choice(...LIFECYCLE_STATES)
      .optional()
      .describe('A state that the lifecycle is brought up to at each start.'),
  }),
  check: checkPlatform,
  create: (config, context) =>
    createPlatform(config, context, { clock: new VirtualClock(), lifecycle: config.lifecycle }),
});

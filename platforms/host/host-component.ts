import { defineComponent } from '../../components/config/component.js';
import { PLATFORM } from '../../components/platform/platform.js';
import { checkPlatform, createPlatform, platformSchema } from '../common/platform-properties.js';

export default defineComponent({
  compatible: 'trustwire,host',
  kind: PLATFORM,
  description: 'The machine that Node runs on, with its keys, fuses, counters and flash kept as files.',
  schema: platformSchema,
  check: checkPlatform,
  create: createPlatform,
});

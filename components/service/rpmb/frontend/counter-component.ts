import { defineComponent } from '../../../config/component.js';
import { COUNTER } from '../../../platform/platform.js';
import { checkArea, counterSchema, openArea } from './rpmb-area.js';
import { RpmbCounter } from './rpmb-counter.js';

export default defineComponent({
  compatible: 'trustwire,rpmb-counter',
  kind: COUNTER,
  description: 'A monotonic counter in one RPMB block, for replay protection.',
  schema: counterSchema,
  check: (_config, context) => checkArea(context),
  create: async (config, context) => new RpmbCounter((await openArea(config, context)).rpmb, config.address),
});

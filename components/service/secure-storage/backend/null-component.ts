import { z } from '../../../../external/zod.js';
import { TrustwireError } from '../../../common/error.js';
import { defineComponent } from '../../../config/component.js';
import { SECURE_STORE } from '../secure-store.js';
import { StoreLayer } from './store-layer.js';

export default defineComponent({
  compatible: 'trustwire,null-store',
  kind: SECURE_STORE,
  description: 'Stands where there is no storage: every call is STORAGE_FAILURE.',
  schema: z.strictObject({}),
  create: () =>
    new StoreLayer(false, async () => {
      throw new TrustwireError('STORAGE_FAILURE', 'This service has the null store, which keeps nothing.');
    }),
});

import { z } from '../../../../../external/zod.js';
import { path } from '../../../../config/property.js';
import { checkPlaceIsOwn, defineRecordStore } from '../store-component.js';
import { DirectoryStore } from './directory-store.js';

export default defineRecordStore({
  compatible: 'trustwire,directory-store',
  description: 'Keeps each object in a file of its own.',
  schema: z.strictObject({
    path: path().describe('The folder, which is made with mode 0700 if it is missing.'),
  }),
  check: (_config, context) => checkPlaceIsOwn<{ path: string }>(context, (config) => config.path),
  open: (config, _context, mode) => DirectoryStore.open(config.path, mode),
});

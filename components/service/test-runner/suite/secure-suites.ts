import type { SecureSuite } from '../../../testing/suite.js';
import blockBackend from './block-backend.js';
import platformSmoke from './platform-smoke.js';
import storeBackend from './store-backend.js';

export const secureSuites: SecureSuite[] = [platformSmoke, storeBackend, blockBackend];

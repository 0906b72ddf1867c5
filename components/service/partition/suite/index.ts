import type { Suite } from '../../../testing/suite.js';
import notary from './notary.js';

export const suites: Suite[] = [notary];

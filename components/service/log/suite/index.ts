import type { Suite } from '../../../testing/suite.js';
import log from './log.js';

export const suites: Suite[] = [log];

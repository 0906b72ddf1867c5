import type { Suite } from '../../../testing/suite.js';
import { callsSuite, contractSuite } from './service-suite.js';

export const suites: Suite[] = [contractSuite, callsSuite];

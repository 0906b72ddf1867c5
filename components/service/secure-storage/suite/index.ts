import type { Suite } from '../../../testing/suite.js';
import extended from './extended.js';
import objects from './objects.js';
import settings from './settings.js';

export const suites: Suite[] = [objects, extended, settings];

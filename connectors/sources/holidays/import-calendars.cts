// The CommonJS build of date-holidays throws on the Chinese, Korean and Vietnamese calendars, so only its ES module will
// do. The bundled command turns every import() into require(), so this file stays outside it, as `#calendars`.
export = (): Promise<unknown> => import("date-holidays");

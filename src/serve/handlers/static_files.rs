//! The files that are compiled into the program: the query editor, the shapes, the vocabularies and the schema.org
//! view.

use crate::profiles::{BUILT_IN, DESCRIPTIVE};
use crate::serve::http::{ok, set_header};
use crate::view::SCHEMA_VIEW;
use axum::http::header;
use axum::response::Response;

/// The path, media type and content of each file of the query editor.
const ASSETS: [(&str, &str, &str); 4] = [
    ("assets/query.js", "text/javascript", include_str!("../../../assets/query.js")),
    ("assets/yasgui.min.js", "text/javascript", include_str!("../../../assets/yasgui/yasgui.min.js")),
    ("assets/yasgui.min.css", "text/css", include_str!("../../../assets/yasgui/yasgui.min.css")),
    ("assets/yasgui-licenses.txt", "text/plain", include_str!("../../../assets/yasgui/LICENSES.txt")),
];

/// Serves the file at a path, if there is one.
pub fn static_file(path: &str) -> Option<Response> {
    if let Some((_, media_type, text)) = ASSETS.iter().find(|(asset_path, ..)| *asset_path == path) {
        let mut response = ok(media_type, *text);
        set_header(&mut response, header::CACHE_CONTROL, "max-age=3600");
        return Some(response);
    }
    if path == SCHEMA_VIEW.0 {
        return Some(ok("text/turtle", SCHEMA_VIEW.1));
    }
    // Turtle files can be concatenated, so a folder is served as all its files.
    let is_asked_for = |file: &str| file == path || file.split('/').next() == Some(path);
    let files = BUILT_IN.iter().chain(DESCRIPTIVE).filter(|(file, _)| is_asked_for(file));
    let turtle: String = files.map(|(_, text)| *text).collect();
    (!turtle.is_empty()).then(|| ok("text/turtle", turtle))
}
